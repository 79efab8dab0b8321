"""Immutable tables, their schema, the one validator, and the elements that can close."""

from shoofly.study.arrays import Bools, Floats, Ints, Texts
from shoofly.study.closures import INTACT, Closures
from shoofly.study.columns import Columns, columns_of
from shoofly.study.elements import KINDS, Damage, Elements, Usage, elements_of
from shoofly.study.study import Study, view_of

__all__ = [
    "INTACT",
    "KINDS",
    "Bools",
    "Closures",
    "Columns",
    "Damage",
    "Elements",
    "Floats",
    "Ints",
    "Study",
    "Texts",
    "Usage",
    "columns_of",
    "elements_of",
    "view_of",
]
