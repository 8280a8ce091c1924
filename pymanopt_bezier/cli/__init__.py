"""The `pymanopt-bezier` command: arguments in, exit status out."""

from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

from . import commands
from .arguments import build_parser
from .console import print_line
from .signals import endings_as_interrupt

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Args:
        argv: The arguments after the program's name; by default those of this process.

    Returns:
        0 when done, 1 if some series failed or did not converge, 2 for bad input, and 130
        when interrupted.
    """
    try:
        arguments = build_parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        with endings_as_interrupt():
            run = commands.fit if arguments.command == "fit" else commands.sample
            return run(arguments)
    except KeyboardInterrupt:
        print_line("pymanopt-bezier: interrupted")
        return 130
    except OSError as error:
        cause = error.strerror or str(error)
        message = f"{error.filename}: {cause}" if error.filename else cause
    except MemoryError:
        message = "out of memory; split the input, or ask for fewer rows"
    except BrokenExecutor:
        message = "a worker process was killed, perhaps for want of memory; give fewer --jobs"
    except ValueError as error:
        message = str(error)
    print_line(f"pymanopt-bezier: error: {message}")
    return 2
