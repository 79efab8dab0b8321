"""The templates. They escape every value, so a user's text stays text."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

FONT = '-apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Liberation Sans", sans-serif'

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("shoofly.views"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def part(name: str, *values: Any, **named: Any) -> str:
    """The HTML of one macro of `parts.html`."""
    return str(getattr(TEMPLATES.get_template("parts.html").module, name)(*values, **named))


@cache
def stylesheet() -> str:
    """The look that reports and the app share."""
    return (files("shoofly.views") / "templates" / "style.css").read_text("utf-8")
