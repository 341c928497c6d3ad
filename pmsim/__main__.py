"""Runs the command line, for `python -m pmsim`."""

from pmsim.cli.main import main

main()
