"""Scheduled intermodal trains and trucks (Sarhadi 2015)."""

from shoofly.models.model import Model
from shoofly.models.services import checks
from shoofly.models.services.decomposition import Decomposition
from shoofly.models.services.operator import ServicesOperator
from shoofly.models.services.tables import describe

_READS = {
    "nodes": "through terminal transfer_cost transfer_hours transfer_capacity",
    "links": "mode one_way length hours",
    "demand": "amount commodity due_hours late_penalty unserved_penalty",
    "services": "stops capacity speed cost_per_length train_cost_per_hour",
}

MODEL = Model(
    name="services",
    build=ServicesOperator,
    assumptions=checks.assumptions,
    check=checks.check,
    diagnose=checks.diagnose,
    dearest_trip=checks.dearest_trip,
    kinds=("link", "group", "node", "terminal"),
    default_kinds=("terminal",),
    reads=frozenset(f"{table}.{column}" for table, names in _READS.items() for column in names.split()),
    capacities={"node": ("transfer_capacity",), "terminal": ("transfer_capacity",)},
    whole_amounts=True,
    describe=describe,
    searches={"decomposition": Decomposition},
)
