"""The command line. Each command is a module with `configure` and `run`."""

import argparse
import gc
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import Any, NoReturn

import edrecon
from edrecon.system.notices import collect_warnings
from edrecon.system.streams import forgiving

_COMMANDS = {
    "reconstruct": "Make samples that are statistically equivalent to an image.",
    "describe": "Measure images, and show their statistics side by side.",
    "conductivity": "Solve for the effective conductivity and tortuosity of samples.",
    "permeability": "Solve Stokes flow for the permeability of samples.",
    "predict": "Predict the bulk's properties from sections, with intervals.",
    "convert": "Segment, crop or mesh an image, and save it in any format.",
    "bench": "Repeat the paper's comparison of scenarios.",
    "grow": "Grow a pattern with Young's cellular automaton.",
}
_SHARED_MODULES = {"conductivity": "solving", "permeability": "solving"}
_OBJECTS = 200_000  # between collections of garbage, which else run often during the imports
# How the loader, a new thread and the system say it.
_NO_MEMORY = "failed to map segment|can't start new thread|[Cc]annot allocate memory"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see {self.prog} --help.")

    def format_help(self) -> str:
        if sys.stdout.isatty():  # rich takes a while to load, and a pipe shows no colour
            from rich_argparse import RichHelpFormatter

            self.formatter_class = RichHelpFormatter
        return super().format_help()


def _parser(arguments: Sequence[str]) -> _Parser:
    parser = _Parser(prog="edrecon", description=(edrecon.__doc__ or "").partition("\n")[0])
    parser.add_argument("--version", action="version", version=f"edrecon {edrecon.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, text in _COMMANDS.items():
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if name in arguments:  # the others need not be loaded
            command = import_module(f"edrecon.cli.{_SHARED_MODULES.get(name, name)}")
            sub.set_defaults(command=name, run=command.run, parser=sub)
            command.configure(sub)
    parser.set_defaults(run=lambda _: parser.print_help(), parser=parser)
    return parser


def _complain(message: object, prefix: str = "edrecon") -> None:
    from edrecon.system.terminal import say

    say(f"{prefix}: {message}", stderr=True)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _complain(message, "Warning")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status.

    >>> main(["grow", "--r2", "1"])
    2
    """
    with forgiving():
        return _run(sys.argv[1:] if arguments is None else arguments)


def _run(arguments: Sequence[str]) -> int:
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            stack.callback(sys.stdout.flush)
            stack.callback(gc.set_threshold, *gc.get_threshold())
            gc.set_threshold(_OBJECTS)
            warnings.showwarning = _show_warning
            warnings.simplefilter("default", UserWarning)
            options, unknown = _parser(arguments).parse_known_args(arguments)
            if unknown:
                options.parser.error(f"cannot place {' '.join(unknown)}")
            options.warnings = stack.enter_context(collect_warnings())
            options.run(options)
    except (MemoryError, ImportError, RuntimeError, ValueError, OSError) as error:
        if isinstance(error, MemoryError) or re.search(_NO_MEMORY, str(error)):
            _complain("The memory ran out; use a smaller image or size, or fewer threads.")
        elif isinstance(error, ValueError | OSError):
            _complain(error)
        else:
            raise
        return 2
    except KeyboardInterrupt as interrupt:
        _complain(f"Interrupted. {interrupt}".strip())
        return 130
    return 0
