"""A map to explore in the browser. It draws with the reports' views, and analyses with the public library."""

from shoofly.app.server import serve

__all__ = ["serve"]
