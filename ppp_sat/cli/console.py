"""Exit codes, and everything that goes to standard error."""

import os
import sys
from enum import IntEnum
from typing import TextIO

from ppp_sat.errors import Error, InputError

GREEN, RED, YELLOW = 32, 31, 33
FIRST_LIVE_LINE, FIRST_LOG_LINE = 0.7, 5.0
"""Seconds before progress is shown, on a terminal and elsewhere."""


class Exit(IntEnum):
    DONE = 0
    NO_TREE = 1
    BAD_INPUT = 2
    TIME_UP = 3
    FAULT = 4
    INTERRUPTED = 130


def coloured(text: str, colour: int, stream: TextIO) -> str:
    plain = not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return text if plain else f"\x1b[1;{colour}m{text}\x1b[0m"


def note(message: str) -> None:
    sys.stdout.flush()
    print(f"note: {message}", file=sys.stderr)


def complain(error: Error, place: str = "") -> Exit:
    sys.stdout.flush()
    print(f"{coloured('error:', RED, sys.stderr)} {place}{error}", file=sys.stderr)
    return Exit.BAD_INPUT if isinstance(error, InputError) else Exit.FAULT


class ProgressLine:
    """A live line on a terminal; elsewhere, such as in a log, a new line now and then."""

    def __init__(self, label: str) -> None:
        self._label, self._live, self._shown = label, sys.stderr.isatty(), False
        self._due = FIRST_LIVE_LINE if self._live else FIRST_LOG_LINE

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def __call__(self, seconds: float, activity: str) -> None:
        if seconds < self._due:
            return
        if self._live:
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            line = f"{seconds:.0f} s: {activity} ({self._label})"[: columns - 1]
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
            self._due, self._shown = seconds + 0.2, True
        else:
            print(f"{self._label}: {seconds:.0f} s: {activity}", file=sys.stderr, flush=True)
            self._due = seconds + min(seconds, 60)
