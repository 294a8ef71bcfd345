"""Annealing over binary trees of species, for wide matrices and for dropping characters.

On a fixed tree, dynamic programming finds the best gain and losses of all characters at once. A move
prunes a subtree and regrafts it. Clades never change, so only the path above is computed again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from encoders import Instance
from encoders.bitsets import Bools
from ppp_sat.phylogeny import Node
from ppp_sat.search.scores import Floats, scores


class _Clade(NamedTuple):
    """The arrays run over the characters, and hold costs beyond that of being absent everywhere."""

    size: int
    parts: "tuple[_Clade, _Clade] | int"
    """Two clades, or one species."""
    present: list[Floats]
    """`present[j]`: the best if the character comes in from above and j losses may be used."""
    lost: Floats
    """If it is lost on the edge above."""
    gained: Floats
    """The best if it is gained on the edge above, or further down."""


class SpeciesTree:
    def __init__(self, instance: Instance, start: Sequence[Node], random: np.random.Generator) -> None:
        self._random, self._max_losses = random, instance.max_losses
        self._table = scores(instance)
        self.typical = self._table.typical
        clades: list[list[_Clade]] = [[self._leaf(s) for s in node.species] for node in start]
        for i in range(len(start) - 1, -1, -1):
            waiting = [clades[i][j] for j in random.permutation(len(clades[i]))]
            for first in range(0, 2 * len(waiting) - 2, 2):
                waiting.append(self._join(waiting[first], waiting[first + 1]))
            clades[start[i].parent or 0].append(waiting[-1])
        self.state = clades[0][-1]
        self.cost = self._cost(self.state)

    def move(self, temperature: float) -> None:
        if self.state.size < 3:
            return
        pruned, beside = self._pick(self.state, 1)
        # Most regrafts stay close to where the subtree was.
        reach = 1 + int(self._random.geometric(0.3))
        near = self._rebuilt(beside[-1], beside[-reach:-1])
        target, inner = self._pick(near, 0)
        proposal = self._rebuilt(self._join(pruned, target), beside[:-reach] + inner)
        if (cost := self._cost(proposal)) <= self.cost + temperature * self._random.exponential():
            self.state, self.cost = proposal, cost

    def completion(self) -> Bools:
        """Retrace the choices from the root down. `budget` is -1 where a character is not present."""
        table, root, most = self._table, self.state, self._max_losses
        m, n = table.gain.shape
        everyone = np.arange(m)
        completion = np.zeros((m, 1 + most, n), np.bool_)
        next_loss = np.ones(m, np.intp)
        wanted = (root.gained < 0) & (table.absent + root.gained <= table.drop)
        stack = [(root, wanted, np.full(m, -1), np.zeros(m, np.bool_), np.zeros(m, np.intp))]
        while stack:
            clade, awaited, budget, under_gain, under_loss = stack.pop()
            gains = awaited & (clade.present[most] == clade.gained)
            awaited, budget, under_gain = awaited & ~gains, np.where(gains, most, budget), under_gain | gains
            best = np.array(clade.present)[budget, everyone]
            loses = (budget > 0) & (clade.lost == best) & (clade.lost < clade.present[0])
            budget, under_loss = np.where(loses, -1, budget), np.where(loses, next_loss, under_loss)
            next_loss += loses
            if isinstance(clade.parts, int):
                completion[everyone, under_loss, clade.parts] = under_gain
                completion[:, 0, clade.parts] = under_gain
                continue
            left, right = clade.parts
            rights = np.array(right.present)
            splits = [
                np.where(j <= budget, left.present[j] + rights[np.maximum(budget - j, 0), everyone], np.inf)
                for j in range(most + 1)
            ]
            share = np.where(budget < 0, -1, np.argmin(splits, axis=0))
            goes_left = left.gained <= right.gained
            stack.append((left, awaited & goes_left, share, under_gain, under_loss))
            stack.append(
                (right, awaited & ~goes_left, np.where(budget < 0, -1, budget - share), under_gain, under_loss)
            )
        return completion

    def _leaf(self, species: int) -> _Clade:
        kept, lost = self._table.gain[:, species].copy(), self._table.loss + self._table.barred[:, species]
        present = [kept] + [np.minimum(kept, lost)] * self._max_losses
        return _Clade(1, species, present, lost, present[-1])

    def _join(self, left: _Clade, right: _Clade) -> _Clade:
        lost = left.lost + right.lost - self._table.loss
        present = [left.present[0] + right.present[0]]
        for j in range(1, self._max_losses + 1):
            best = lost
            for i in range(j + 1):
                best = np.minimum(best, left.present[i] + right.present[j - i])
            present.append(best)
        gained = np.minimum(np.minimum(left.gained, right.gained), present[-1])
        return _Clade(left.size + right.size, (left, right), present, lost, gained)

    def _cost(self, root: _Clade) -> float:
        return float(np.minimum(self._table.absent + np.minimum(root.gained, 0), self._table.drop).sum())

    def _pick(self, clade: _Clade, least: int) -> tuple[_Clade, list[_Clade]]:
        """A random clade, the top one only if `least` is 0, and the siblings on the way down to it."""
        beside = []
        position = int(self._random.integers(least, 2 * clade.size - 1))
        while position and not isinstance(clade.parts, int):
            left, right = clade.parts
            if position < 2 * left.size:
                clade, position = left, position - 1
                beside.append(right)
            else:
                clade, position = right, position - 2 * left.size
                beside.append(left)
        return clade, beside

    def _rebuilt(self, clade: _Clade, beside: list[_Clade]) -> _Clade:
        for sibling in reversed(beside):
            clade = self._join(clade, sibling)
        return clade
