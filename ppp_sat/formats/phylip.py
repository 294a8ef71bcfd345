"""PHYLIP: strict or relaxed names; sequential, wrapped or interleaved rows."""

import re
from collections.abc import Callable, Iterator

from ppp_sat.errors import InputError
from ppp_sat.formats.base import NUMBER, Format, Parsed, ReadOptions, Symbols, spelled_rows, stack
from ppp_sat.formats.counted import TWO_COUNTS, counts
from ppp_sat.formats.records import PACKED
from ppp_sat.formats.source import Source
from ppp_sat.matrix import Matrix

STRICT_WIDTH = 10


def _relaxed(text: str) -> tuple[str, str]:
    name, *cells = text.split(None, 1)
    return name, "".join(cells)


def _strict(text: str) -> tuple[str, str]:
    # A name that ends in cells means that the header counts too few characters.
    if re.fullmatch(r"\s*\S+(\s+[01?-]+){2,}\s*|\s*\S+\s+[01?-]{3,}", text[:STRICT_WIDTH]):
        return _relaxed(text)
    return text[:STRICT_WIDTH], text[STRICT_WIDTH:]


def _spaced(text: str) -> tuple[str, str]:
    """A long name with spaces in it, set off by a wider gap."""
    name, gap, cells = text.rstrip().replace("\t", "  ").rpartition("  ")
    return (name, cells) if gap else _relaxed(text)


def _is_phylip(source: Source) -> bool:
    match = TWO_COUNTS.fullmatch(source.lines[0][1])
    if match is None or len(source.lines) < 2:
        return False
    first, *others = source.lines[1][1].split()
    if source.suffix in (".phy", ".phylip") or any(PACKED.fullmatch(token) for token in others):
        return True
    if not (NUMBER.fullmatch(first) or re.fullmatch("[0-9?,;-]+|NA|#.*", first)):
        return True
    return match[2] == "1" and bool(others) and " " * 2 in source.lines[1][1]


def _read(source: Source, options: ReadOptions, symbols: Symbols) -> list[Parsed]:
    """The file does not say which dialect it is, so each is tried. Only one may fit, or all must agree."""
    first_line, text = source.lines[0]
    match = TWO_COUNTS.fullmatch(text)
    if match is None:
        raise source.error("expected the numbers of species and of characters; try another --format", first_line)
    n, m = counts(source, first_line, match[1], match[2])
    if len(source.lines) <= n:
        complaint = f"the header declares {n} species, but {len(source.lines) - 1} rows follow; correct the count"
        raise source.error(complaint, first_line)
    layouts = {"I": [True], "S": [False]}.get((match[3] or "").strip().upper(), [False, True])
    failures: list[tuple[int, InputError]] = []
    for split in (_relaxed, _spaced, _strict):
        readings = []
        for interleaved in layouts[:1] if len(source.lines) == n + 1 else layouts:
            reading = _Reading(source, symbols, n, m)
            try:
                readings.append(reading.run(split, interleaved))
            except InputError as error:
                failures.append((reading.lines_read, error))
        if len(readings) == 2 and readings[0].cells.tobytes() != readings[1].cells.tobytes():
            advice = "add I (interleaved) or S (sequential) after the two counts"
            raise source.error(f"the rows can be read as interleaved or as sequential; {advice}", first_line)
        if readings:
            return readings[:1]
    raise max(failures, key=lambda failure: failure[0])[1]


class _Reading:
    """One attempt. If all fail, the one that got furthest has the most telling complaint."""

    def __init__(self, source: Source, symbols: Symbols, n: int, m: int) -> None:
        self._source, self._symbols, self._n, self._m = source, symbols, n, m
        self.lines_read = 0

    def run(self, split: Callable[[str], tuple[str, str]], interleaved: bool) -> Parsed:
        source, n, m = self._source, self._n, self._m
        one_line_each = len(source.lines) == n + 1
        names: list[str] = []
        rows: list[bytearray] = []
        last_lines: dict[int, int] = {}
        for i, (line, text) in enumerate(source.lines[1:]):
            if i < n if interleaved or one_line_each else not rows or len(rows[-1]) == m:
                name, text = split(text)
                names.append(name)
                rows.append(bytearray())
            s = i % n if interleaved else len(rows) - 1
            if s == n:
                raise source.error(f"more rows than the {n} species of the header; correct the count", line)
            if i >= n and interleaved and text.split()[0] == names[s] and not PACKED.fullmatch(names[s] * 2):
                text = _relaxed(text)[1]  # Some programs repeat the names in every block.
            rows[s] += self._symbols.row("".join(text.split()), line, start=len(rows[s]))
            last_lines[s] = line
            if len(rows[s]) > m or (one_line_each and len(rows[s]) < m):
                break
            self.lines_read += 1
        # A row that is too long ended the reading, which may have left others short.
        if wrong := [s for s, row in enumerate(rows) if len(row) != m]:
            s = max(wrong, key=lambda s: len(rows[s]) > m)
            complaint = f"{names[s].strip()[:40]!r} has {len(rows[s])} cells, but the header declares {m} characters"
            raise source.error(f"{complaint}; correct the row or the count", last_lines[s])
        if len(rows) < n:
            complaint = f"the header declares {n} species, but there are {len(rows)}; correct the count"
            raise source.error(complaint, source.lines[0][0])
        return Parsed(stack(rows, m), names)


def write_phylip(matrix: Matrix) -> Iterator[str]:
    """Relaxed, with a line for each species."""
    width = max(STRICT_WIDTH, *map(len, matrix.species))
    yield f"{len(matrix.species)} {len(matrix.characters)}\n"
    for name, row in zip(matrix.species, spelled_rows(matrix.cells)):
        yield f"{name:<{width}}  {row}\n"


PHYLIP = Format("PHYLIP", _read, _is_phylip)
