"""`python -m hydot` is the `hydot` command."""

from hydot.cli import main

main()
