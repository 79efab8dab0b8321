"""The questions. They work with any operator, and know no model by name."""
