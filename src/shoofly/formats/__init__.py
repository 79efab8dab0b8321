"""Files to studies, and studies and results to files."""
