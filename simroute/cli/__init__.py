"""The command line: thin commands over the library."""

from simroute.cli.commands import main

__all__ = ["main"]
