"""A network from GIS lines and station points."""

from shoofly.formats.gis.importer import import_gis

__all__ = ["import_gis"]
