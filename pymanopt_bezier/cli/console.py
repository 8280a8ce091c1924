"""What the command tells the user, all of it on standard error."""

import os
import sys
from contextlib import suppress
from typing import IO, Any


def printable(text: str) -> str:
    """Escape the control characters, with which a name in a file could drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_line(line: str) -> None:
    if sys.stderr is None:
        return
    try:
        print(printable(line), file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def silence(stream: IO[Any]) -> None:
    """Point a broken stream at nothing, or Python complains when it flushes it at exit."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nothing:
        os.dup2(nothing.fileno(), stream.fileno())
