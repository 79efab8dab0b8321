"""What a report shows for each command and each model. See `views/blocks.py` for how to add one."""
