"""Scheduled intermodal trains and trucks (Sarhadi 2015)."""

from functools import cache

import pandas as pd

from shoofly.engine.control import Control
from shoofly.models.model import Model, Tuning, column_names
from shoofly.models.services import checks
from shoofly.models.services.decomposition import Decomposition
from shoofly.models.services.operator import ServicesOperator
from shoofly.models.services.tables import describe
from shoofly.study import INTACT, Study


@cache
def _warm_up() -> None:
    study = Study(
        nodes=pd.DataFrame({"id": ["a", "b"], "terminal": True}),
        links=pd.DataFrame({"from": ["a"], "to": "b", "length": 1.0}),
        demand=pd.DataFrame({"origin": ["a"], "destination": "b", "amount": 1, "unserved_penalty": 2.0}),
        services=pd.DataFrame({"id": ["s"], "stops": "a>b", "speed": 1.0}),
        settings={"services": {"truck_cost_per_hour": 1}},
    )
    ServicesOperator(study, Tuning(), Control()).solve(INTACT)


MODEL = Model(
    name="services",
    build=ServicesOperator,
    warm_up=_warm_up,
    assumptions=checks.assumptions,
    check=checks.check,
    diagnose=checks.diagnose,
    dearest_trip=checks.dearest_trip,
    kinds=("link", "group", "node", "terminal"),
    default_kinds=("terminal",),
    reads=column_names(
        nodes="through terminal transfer_cost transfer_hours transfer_capacity",
        links="from to mode one_way length hours group project",
        demand="origin destination amount commodity due_hours late_penalty unserved_penalty",
        services="stops capacity speed cost_per_length train_cost_per_hour",
    ),
    capacities={"node": ("transfer_capacity",), "terminal": ("transfer_capacity",)},
    whole_amounts=True,
    describe=describe,
    searches={"decomposition": Decomposition},
)
