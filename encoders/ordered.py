"""`+ordered`: break the symmetry among the losses of one character."""

from itertools import pairwise

from encoders.ancestor import Ancestor
from encoders.base import Encoding
from encoders.column import FALSE, Clause
from encoders.witness import Witness


class Ordered(Encoding):
    """Losses are interchangeable, so they may be taken in the order of their first species."""

    def define(self, character: int) -> list[Clause]:
        clauses = super().define(character)
        for earlier, later in pairwise(self.columns[len(self.columns) - self.instance.max_losses :]):
            begun = FALSE  # Some species so far is below the earlier loss.
            for a, b in zip(earlier.literals, later.literals):
                if a != FALSE:
                    clauses.append([-b, begun])
                    clauses.append([-(now := self.variable()), begun, a])
                    begun = now
        return clauses


class OrderedWitness(Ordered, Witness):
    pass


class OrderedAncestor(Ordered, Ancestor):
    pass
