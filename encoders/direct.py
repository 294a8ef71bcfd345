"""`direct`: a clause for each column pair and row triple, O(m²n³) in all."""

from collections.abc import Iterator
from itertools import product
from math import prod

from encoders.base import Encoding
from encoders.column import FALSE, Clause, Column

FORBIDDEN = ((1, 1), (1, -1), (-1, 1))
"""The rows 11, 10 and 01 of the forbidden matrix, as signs of literals."""


class Direct(Encoding):
    """No three species show 11, 10 and 01."""

    def exclude(self, first: Column, second: Column) -> Iterator[Clause]:
        for (s, row_11), (t, row_10), (u, row_01) in product(*_candidates(first, second)):
            if s != t != u != s:
                yield [-literal for literal in (*row_11, *row_10, *row_01)]

    def exclusion_size(self, first: Column, second: Column) -> int:
        return prod(map(len, _candidates(first, second)))


def _candidates(first: Column, second: Column) -> list[list[tuple[int, tuple[int, int]]]]:
    """For each forbidden row, the species that could show it, with the literals that say so."""
    rows = list(enumerate(zip(first.literals, second.literals)))
    return [[(s, (p * a, q * b)) for s, (a, b) in rows if FALSE not in (p * a, q * b)] for p, q in FORBIDDEN]
