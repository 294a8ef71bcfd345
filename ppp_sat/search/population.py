"""Annealing of many small trees at once, for matrices with few characters.

Thousands of equal cells make a few rows so heavy that a single walk gets stuck. With few characters
the cost of every possible node can be looked up, and one numpy call moves a whole population.
"""

import numpy as np

from encoders import Instance
from encoders.bitsets import Bools
from encoders.instance import Indices
from ppp_sat.search.scores import Floats, scores

TREES = 96


def suits_population(instance: Instance) -> bool:
    """Whether a table of every species against every set of characters is small."""
    n, m = instance.cells.shape
    return bool(n <= 400 and n << m <= 10_000_000)


class Population:
    """Each tree has a root, node 0, and a node for each gain and for one loss of each character.

    A node's `events` is one bit: c for the gain of c, and m + c for its loss. A species has a character
    if its gain is above and its loss is not. A loss that is not below its gain is no event, so any tree will do.
    """

    def __init__(self, instance: Instance, random: np.random.Generator) -> None:
        self._random, self._m, self._max_losses = random, instance.cells.shape[1], instance.max_losses
        table = scores(instance)
        self.typical = table.typical
        subsets = np.arange(1 << self._m)[:, None] >> np.arange(self._m) & 1
        self._having = (subsets @ table.gain - np.minimum(table.gain, 0).sum(axis=0)).astype(np.float32)
        self._losing = None if instance.never_lost is None else (subsets @ table.barred).astype(np.float32)
        self._loss_prices = subsets @ table.loss
        size = 1 + self._m * (1 + min(self._max_losses, 1))
        self._trees, self._nodes = np.arange(TREES), np.arange(size)
        self._parents = (random.random((TREES, size)) * self._nodes).astype(np.intp)
        self._events = np.tile(1 << self._nodes >> 1, (TREES, 1))
        self._events[:, 1:] = random.permuted(self._events[:, 1:], axis=1)
        self._above = self._events_above(self._parents, self._events)
        self._costs = self._cost(self._above, self._events)
        self.cost = np.inf
        self._note_best()

    def move(self, temperature: float) -> None:
        parents, events, trees = self._parents.copy(), self._events.copy(), self._trees
        x, y = self._random.integers((1, 0), len(self._nodes), (TREES, 2)).T
        kind = self._random.integers(5)
        if kind == 0:  # The subtree of x goes under y, unless y is in it.
            inside = self._above[trees, y] & events[trees, x]
            parents[trees, x] = np.where(inside, parents[trees, x], y)
        elif kind <= 2:  # x alone goes under y, and takes some of its children.
            y = np.where(x == y, parents[trees, x], y)
            parents = np.where(parents == x[:, None], parents[trees, x, None], parents)
            taken = (parents == y[:, None]) & (self._random.random(parents.shape) < 0.5) & (self._nodes > 0)
            parents = np.where(taken, x[:, None], parents)
            parents[trees, x] = y
        else:  # Two events trade places, or two characters.
            first, second = events[trees, x, None], events[trees, np.maximum(y, 1), None]
            pairs = [(first, second)]
            if kind == 4 and self._max_losses:
                first, second = ((bit | bit >> self._m) % (1 << self._m) for bit in (first, second))
                pairs = [(first, second), (first << self._m, second << self._m)]
            for one, other in pairs:
                events = np.where((events == one) | (events == other), events ^ one ^ other, events)
        costs = self._cost(above := self._events_above(parents, events), events)
        taken = costs <= self._costs + temperature * self._random.exponential(size=TREES)
        self._parents[taken], self._events[taken] = parents[taken], events[taken]
        self._above[taken], self._costs[taken] = above[taken], costs[taken]
        self._note_best()

    def completion(self) -> Bools:
        """Of the best tree that any member has reached."""
        above = self.state[self._placings(self.state).argmin(axis=0)]
        gains, losses = (above >> shift + np.arange(self._m)[:, None] & 1 == 1 for shift in (0, self._m))
        completion = np.zeros((self._m, 1 + self._max_losses, len(above)), np.bool_)
        completion[:, 0], completion[:, 1:2] = gains, (gains & losses)[:, None]
        return completion

    def _note_best(self) -> None:
        if self._costs[best := self._costs.argmin()] < self.cost:
            self.state, self.cost = self._above[best].copy(), float(self._costs[best])

    def _events_above(self, parents: Indices, events: Indices) -> Indices:
        """For each node, its own event and all those above it, by doubling the reach."""
        above, jump = events.ravel(), (parents + len(self._nodes) * self._trees[:, None]).ravel()
        for _ in range(len(self._nodes).bit_length()):
            above, jump = above | above[jump], jump[jump]
        return above.reshape(parents.shape)

    def _placings(self, above: Indices) -> Floats:
        """The cost of each species at each node."""
        gained, lost = above % (1 << self._m), above >> self._m
        costs: Floats = self._having.take(gained & ~lost, axis=0)
        return costs if self._losing is None else costs + self._losing.take(gained & lost, axis=0)

    def _cost(self, above: Indices, events: Indices) -> Floats:
        real_losses = (events >> self._m & above).sum(axis=1)
        costs: Floats = self._placings(above.T).min(axis=0).sum(axis=1, dtype=np.float64)
        costs += self._loss_prices[real_losses]
        return costs
