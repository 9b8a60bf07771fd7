"""The command line. Each command is a module with `configure` and `run`."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import edrecon
from edrecon.cli import bench, describe, grow, reconstruct

_COMMANDS = (reconstruct, describe, bench, grow)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see {self.prog} --help.")

    def format_help(self) -> str:
        if sys.stdout.isatty():  # rich takes a while to load, and a pipe shows no colour
            from rich_argparse import RichHelpFormatter

            self.formatter_class = RichHelpFormatter
        return super().format_help()


def _parser() -> _Parser:
    parser = _Parser(prog="edrecon", description=(edrecon.__doc__ or "").partition("\n")[0])
    parser.add_argument("--version", action="version", version=f"edrecon {edrecon.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in _COMMANDS:
        name, text = command.__name__.rpartition(".")[2], command.__doc__
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        command.configure(sub)
        sub.set_defaults(run=command.run)
    parser.set_defaults(run=lambda _: parser.print_help())
    return parser


def _complain(message: object, prefix: str = "edrecon") -> None:
    from edrecon.report.terminal import say

    say(f"{prefix}: {message}", stderr=True)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _complain(message, "Warning")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status.

    >>> main(["grow", "--r2", "1"])
    2
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every terminal has δ
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("default", UserWarning)
            options = _parser().parse_args(arguments)
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError) as error:
        _complain(error)
        return 2
    except MemoryError:
        _complain("The memory ran out; use a smaller image or size, or fewer threads.")
        return 2
    except KeyboardInterrupt:
        _complain("Interrupted.")
        return 130
    return 0
