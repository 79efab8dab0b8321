"""`python -m shoofly`, for when the command is not on the PATH."""

from shoofly.cli import main

main()
