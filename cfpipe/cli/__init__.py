"""The commands."""

from cfpipe.cli.dispatch import main

__all__ = ["main"]
