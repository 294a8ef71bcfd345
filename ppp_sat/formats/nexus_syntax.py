"""The words and commands of a NEXUS file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ppp_sat.formats.source import Source

_TOKEN = re.compile(r"""'((?:[^']|'')*+)'|"([^"]*)"|([\[;=,/]|[^\s\[;=,/'"]+)|(\S)""")
_BRACKET = re.compile(r"[\[\]]")


class Word(NamedTuple):
    text: str
    line: int
    quoted: bool = False
    joined: bool = False
    """No space comes between it and the word before."""

    def is_mark(self, mark: str) -> bool:
        return self.text == mark and not self.quoted


def commands(source: Source) -> Iterator[list[Word]]:
    """The words between semicolons. Underscores are kept, since names must come through as typed."""
    command: list[Word] = []
    for word in _words(source):
        if word.is_mark(";"):
            if command:
                yield command
            command = []
        elif command or word.text.upper() != "#NEXUS":
            command.append(word)
    if command and command[0].text.lower() not in ("end", "endblock"):
        raise source.error(
            f"{command[0].text[:40]!r} does not end with ';'; the file may be cut short", command[0].line
        )


def _words(source: Source) -> Iterator[Word]:
    depth = opened = 0
    for line, text in source.lines:
        position = 0
        while match := (_BRACKET if depth else _TOKEN).search(text, position):
            joined, position = 0 < position == match.start(), match.end()
            if depth or match[0] == "[":
                opened = opened if depth else line
                depth += 1 if match[0] == "[" else -1
            elif match[3]:
                yield Word(match[3], line, joined=joined)
            elif match[4]:
                raise source.error(f"a quote ({match[4]}) is never closed; close it, or quote the whole name", line)
            else:
                yield Word(match[2] if match[1] is None else match[1].replace("''", "'"), line, True, joined)
    if depth:
        raise source.error("a comment is never closed; add ]", opened)


def settings(command: list[Word]) -> dict[str, str]:
    """A command's `key=value` pairs in lower case; a key alone is "yes"."""
    found: dict[str, str] = {}
    key, words = "", iter(command[1:])
    for word in words:
        if word.is_mark("="):
            found[key] = next(words, word).text.lower()
        else:
            found[key := word.text.lower()] = "yes"
    return found
