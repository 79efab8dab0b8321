"""Public functions that join layers: reading with checking, or results with their reports."""
