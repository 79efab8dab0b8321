"""Results as people see them: terminal tables, maps, charts and the report."""
