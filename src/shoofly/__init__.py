"""Shoofly: what a closure costs a freight network, what matters most, and what to protect or build.

The names in `__all__` are the whole public interface. They load on first use, to keep start-up quick.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

from shoofly._version import __version__ as __version__

_HOMES = {
    "Closures": "study",
    "InputError": "errors",
    "Operator": "models.operator",
    "Outcome": "models.operator",
    "Problem": "errors",
    "Progress": "engine.control",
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


def __getattr__(name: str) -> _Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shoofly' has no attribute {name!r}")
    return getattr(_import_module(f"shoofly.{_HOMES[name]}"), name)
