"""The command line. Commands are thin, and import heavy libraries only when they run."""

from ceem_mc.cli.app import main

__all__ = ["main"]
