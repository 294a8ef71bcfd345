"""Flags that several commands share. Each is named as the option that it sets."""

import argparse
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, TypeVar

from encoders import ENCODINGS
from ppp_sat.formats import FORMATS
from ppp_sat.options import flag

T = TypeVar("T")

_SWITCH = {"action": "store_true"}
_SYMBOLS = {"action": "append", "metavar": "SYMBOLS"}
_EITHER = {"action": argparse.BooleanOptionalAction}

READING: dict[str, dict[str, Any]] = {
    "format": {"metavar": "NAME", "help": f"{', '.join(FORMATS)}; by default, told from the content"},
    "transpose": {**_SWITCH, "help": "swap species and characters"},
    "present": {**_SYMBOLS, "help": "further spellings of 1, with commas between"},
    "absent": {**_SYMBOLS, "help": "further spellings of 0"},
    "missing": {**_SYMBOLS, "help": "further spellings of an unknown cell"},
    "ignore_column": {"action": "append", "metavar": "NAME", "help": "leave out a column; repeatable"},
    "species_names": {"metavar": "FILE", "help": "one name a line"},
    "character_names": {"metavar": "FILE", "help": "one name a line"},
    "header": {**_EITHER, "help": "whether a table's first row is names"},
    "row_names": {**_EITHER, "help": "whether a table's first column is names"},
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "text_encoding": {"metavar": "NAME", "help": "such as cp1250 or shift_jis"},
    "index": {"type": int, "metavar": "N", "help": "only this matrix of a file of several, from 0"},
}

SOLVING: dict[str, dict[str, Any]] = {
    "max_losses": {"type": int, "metavar": "K", "help": "losses allowed for each character (default 1)"},
    "fewest_losses": {**_SWITCH, "help": "minimise the number of losses"},
    "never_lost": {
        "action": "append",
        "metavar": "NAMES",
        "help": "characters that may not be lost, with commas between",
    },
    "time_limit": {"type": float, "metavar": "S", "help": "seconds for each matrix"},
    "seed": {"type": int, "metavar": "N", "help": "another seed takes another path, and may find another tree"},
    "backend": {"metavar": "NAME", "help": "sat (default), sat:SOLVER, cp-sat, red-black or dimacs:COMMAND"},
    "encoding": {"metavar": "NAME", "help": f"{', '.join(ENCODINGS)} or module:name; by default the fastest valid one"},
    "eager": {**_SWITCH, "help": "build the whole formula rather than refine it"},
    "no_reduce": {**_SWITCH, "help": "do not merge repeats or split into components"},
    "cross_check": {**_SWITCH, "help": "also run the red-black oracle; a disagreement is exit 4"},
}


def add_flags(
    parser: argparse.ArgumentParser, title: str, table: dict[str, dict[str, Any]], without: Iterable[str] = ()
) -> None:
    group = parser.add_argument_group(title)
    for name, settings in table.items():
        if name not in without:
            group.add_argument(flag(name), **settings)


def add_inputs(parser: argparse.ArgumentParser, *, several: bool) -> None:
    if several:
        parser.add_argument("files", nargs="*", metavar="FILE", help="matrices; - is standard input")
    else:
        parser.add_argument("file", nargs="?", metavar="FILE", help="a matrix; - is standard input")
    parser.add_argument("--example", action="store_true", help="use the paper's 5×5 matrix")
    add_flags(parser, "reading", READING)


def options_from(arguments: argparse.Namespace, kind: type[T]) -> T:
    """A dataclass of options, with its own defaults for the flags that were not given."""
    given = {field.name: getattr(arguments, field.name, None) for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in given.items() if value is not None})
