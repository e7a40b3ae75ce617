"""`python -m opsd`."""

from opsd.cli import main

main()
