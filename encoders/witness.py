"""`witness`: three variables for each column pair, O(m²n) clauses in all."""

from collections.abc import Iterable

from encoders.base import Encoding
from encoders.column import FALSE, TRUE, Clause, Column
from encoders.direct import FORBIDDEN


class Witness(Encoding):
    """Each row implies "11 occurs", "10 occurs" or "01 occurs", and the three are never all true."""

    def exclude(self, first: Column, second: Column) -> Iterable[Clause]:
        rows = first.beside(second)
        clauses, not_all = [], []
        for p, q in FORBIDDEN:
            # A row that already shows the pattern leaves nothing to witness.
            if (p * TRUE, q * TRUE) not in rows:
                occurs = self.variable()
                not_all.append(-occurs)
                never_a, never_b = p * FALSE, q * FALSE
                clauses += [[occurs, -p * a, -q * b] for a, b in rows if a != never_a and b != never_b]
        clauses.append(not_all or [FALSE])
        return clauses
