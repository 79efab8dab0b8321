"""Choosing projects: the aims, what is known of a project before it is tried, and the searches."""
