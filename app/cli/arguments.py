"""The parser, gathered from the modules of `commands`."""

import argparse
import pkgutil
from importlib import import_module
from typing import NoReturn

from thermobench.app.cli import commands
from thermobench.errors import InputError
from thermobench.version import VERSION

COMMANDS = [module.name for module in pkgutil.iter_modules(commands.__path__)]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="thermobench", description="With no command, open the window on any files given.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"Thermobench {VERSION}")
    choices = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        command = import_module(f"{commands.__name__}.{name}")
        own = choices.add_parser(name, help=command.SUMMARY, description=command.SUMMARY, allow_abbrev=False)
        command.add_arguments(own)
        own.set_defaults(run=command.run)
    return top
