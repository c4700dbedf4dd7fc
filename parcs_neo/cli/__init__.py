"""The command line: parse, call, print."""

from parcs_neo.cli.app import main

__all__ = ["main"]
