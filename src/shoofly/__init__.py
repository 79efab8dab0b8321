"""Shoofly: what a closure costs a freight network, what matters most, and what to protect or build.

The names in `__all__` are the whole public interface; the submodules are not part of it.
"""

import typing as _typing
from importlib import import_module as _import_module

from shoofly._version import __version__ as __version__

# Each name loads on first use, which keeps the command's start-up quick.
_HOMES = {
    "Check": "api.check",
    "Closures": "study",
    "Hazards": "analyses.hazards",
    "Imported": "formats.importing",
    "InputError": "errors",
    "Operator": "models.operator",
    "Options": "analyses.options",
    "Outcome": "models.operator",
    "Problem": "errors",
    "Progress": "engine.control",
    "Report": "views.report",
    "Result": "analyses.result",
    "Study": "study",
    "check": "api.check",
    "demo": "api.demo",
    "expand": "analyses.expand",
    "from_geopandas": "formats.interop",
    "from_networkx": "formats.interop",
    "import_gis": "formats.gis",
    "import_gmns": "formats.gmns",
    "import_tntp": "formats.tntp",
    "load": "formats.read",
    "load_hazards": "formats.hazards",
    "load_result": "formats.results",
    "new": "formats.starter",
    "plan": "analyses.plan",
    "protect": "analyses.protect",
    "report": "views.report",
    "risk": "analyses.risk",
    "save": "api.save",
    "scan": "analyses.scan",
    "schedule": "api.schedule",
    "serve": "app",
    "to_geopandas": "formats.interop",
    "to_networkx": "formats.interop",
    "tradeoff": "analyses.tradeoff",
    "worst": "analyses.worst",
}

if _typing.TYPE_CHECKING:
    from shoofly.analyses.expand import expand as expand
    from shoofly.analyses.hazards import Hazards as Hazards
    from shoofly.analyses.options import Options as Options
    from shoofly.analyses.plan import plan as plan
    from shoofly.analyses.protect import protect as protect
    from shoofly.analyses.result import Result as Result
    from shoofly.analyses.risk import risk as risk
    from shoofly.analyses.scan import scan as scan
    from shoofly.analyses.tradeoff import tradeoff as tradeoff
    from shoofly.analyses.worst import worst as worst
    from shoofly.api.check import Check as Check
    from shoofly.api.check import check as check
    from shoofly.api.demo import demo as demo
    from shoofly.api.save import save as save
    from shoofly.api.schedule import schedule as schedule
    from shoofly.app import serve as serve
    from shoofly.engine.control import Progress as Progress
    from shoofly.errors import InputError as InputError
    from shoofly.errors import Problem as Problem
    from shoofly.formats.gis import import_gis as import_gis
    from shoofly.formats.gmns import import_gmns as import_gmns
    from shoofly.formats.hazards import load_hazards as load_hazards
    from shoofly.formats.importing import Imported as Imported
    from shoofly.formats.interop import from_geopandas as from_geopandas
    from shoofly.formats.interop import from_networkx as from_networkx
    from shoofly.formats.interop import to_geopandas as to_geopandas
    from shoofly.formats.interop import to_networkx as to_networkx
    from shoofly.formats.read import load as load
    from shoofly.formats.results import load_result as load_result
    from shoofly.formats.starter import new as new
    from shoofly.formats.tntp import import_tntp as import_tntp
    from shoofly.models.operator import Operator as Operator
    from shoofly.models.operator import Outcome as Outcome
    from shoofly.study import Closures as Closures
    from shoofly.study import Study as Study
    from shoofly.views.report import Report as Report
    from shoofly.views.report import report as report
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'shoofly' has no attribute {name!r}")
        return getattr(_import_module(f"shoofly.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
