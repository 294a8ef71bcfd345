"""Take turns between annealing and proving, with ever longer turns, until the two meet."""

import contextlib
import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from encoders import Instance
from encoders.bitsets import Bools
from encoders.instance import Costs
from ppp_sat.backends.formula import TooLarge
from ppp_sat.build import build_nodes
from ppp_sat.clock import Clock, TimeUp
from ppp_sat.pipeline import Answer, Pipeline
from ppp_sat.search.anneal import anneal
from ppp_sat.search.event_tree import EventTree
from ppp_sat.search.groups import clashing_groups, obstructions
from ppp_sat.search.scores import price
from ppp_sat.search.species_tree import SpeciesTree

MAX_ANNEALED = 12_000_000
"""Cells of the extended matrix. Annealing holds several tables of floats of this size."""
TIE_SECONDS = 1.0
"""Spent on proving the fewest losses among trees of the optimal cost, unless that proof was asked for."""


class Best(NamedTuple):
    total: float
    completion: Bools


class Fitter:
    """`best` and `bound` are valid at all times, so the work may be cut off anywhere.

    Totals are whole numbers in which `step` is one unit of cost, and the remainder counts losses.
    """

    def __init__(self, instance: Instance, weights: list[int], step: int, pipeline: Pipeline, seed: int) -> None:
        assert instance.costs is not None
        self._instance, self._costs, self._weights = instance, instance.costs, weights
        self._step, self._pipeline, self._random = step, pipeline, np.random.default_rng(seed)
        self._everyone = list(range(len(instance.cells)))
        self._group_bounds: dict[tuple[int, ...], int] = {}
        self._solved: set[tuple[int, ...]] = set()
        self._group_size = 4
        self.bound = 0
        """In units of cost."""
        self.ties_settled = False
        self.best = min(self._plain_trees(), key=lambda best: best.total)

    @property
    def cost(self) -> int:
        return int(self.best.total) // self._step

    def run(self, clock: Clock, settle_ties: bool, report: Callable[[], None]) -> None:
        self._report, seconds = report, clock.remaining
        self._anneal(3, clock.within(seconds / 10), afresh=True)
        suspects: list[list[int]] = []
        with _turn(clock):
            suspects.extend(self._counted(obstructions(self._pipeline, self._plain(), clock.within(seconds / 5))))
            if 4 * sum(map(len, suspects)) <= len(self._costs.loss):
                self._repair(
                    [c for group in suspects for c in group], clock.within(seconds / 3 if suspects else TIE_SECONDS)
                )
        with _turn(clock):
            self._add_up(iter(suspects), clock.within(seconds / 20))
        sweeps = 8
        while self.bound < self.cost:
            start = clock.elapsed
            self._anneal(sweeps, clock.within(max(0.8 * clock.remaining, 0.2)), afresh=bool(self._random.integers(2)))
            with _turn(clock):
                self._raise_bound(clock.within(max((clock.elapsed - start) * self._share_for_proof(), 0.1)))
            sweeps += sweeps // 2
        if not self.ties_settled and self.best.total % self._step:
            self._anneal(4, clock.within(TIE_SECONDS / 2), afresh=False)
            with _turn(clock):
                self._solve_whole(self._instance, clock.within(math.inf if settle_ties else TIE_SECONDS), exact=True)
        self.ties_settled |= not self.best.total % self._step

    def _share_for_proof(self) -> float:
        """Solvers get more time while they are close to a proof."""
        return 1.5 if 2 * self._group_size > len(self._costs.loss) or 4 * self.bound > 3 * self.cost else 0.2

    def _plain(self) -> Instance:
        return replace(self._instance, costs=None)

    def _plain_trees(self) -> Iterator[Best]:
        """No gain at all, and one chain of gains that every species follows to its last 1. One is always allowed."""
        cells = self._instance.cells
        empty = np.zeros((cells.shape[1], 1 + self._instance.max_losses, len(cells)), np.bool_)
        yield Best(price(self._instance, empty), empty)
        if self._costs.flip is not None:
            order = np.argsort((cells == 1).sum(axis=0))
            chain = empty.copy()
            chain[order, 0] = np.logical_or.accumulate(cells.T[order] == 1)
            yield Best(price(self._instance, chain), chain)

    def _offer(self, completion: Bools) -> None:
        if (total := price(self._instance, completion)) < self.best.total:
            self.best = Best(total, completion)
            self._report()

    def _raise_to(self, bound: int) -> None:
        self.bound = max(self.bound, bound)
        self._report()

    def _anneal(self, sweeps: int, clock: Clock, afresh: bool) -> None:
        """A hot run forgets the best tree so far, and a cool one polishes it."""
        n, m = self._instance.cells.shape
        if not m or self.best.completion.size > MAX_ANNEALED:
            return
        by_species = self._costs.flip is None or self._random.random() < m**2 / (m**2 + 9 * n**2)
        start = build_nodes(self.best.completion, range(n), range(m))
        walk = (SpeciesTree if by_species else EventTree)(self._instance, start, self._random)
        hottest = (
            walk.typical * self._random.uniform(0.5, 2)
            if afresh
            else self._random.uniform(0.3, 0.8) * walk.typical**0.5
        )
        try:
            with contextlib.suppress(TimeUp):
                anneal(walk, hottest, sweeps, clock)
        finally:
            self._offer(walk.completion())

    def _counted(self, groups: Iterator[list[int]]) -> Iterator[list[int]]:
        """Each obstruction costs at least its cheapest change."""
        bound = 0
        for group in groups:
            part = self._instance.select(self._everyone, group).costs
            assert part is not None
            changes = part.drop if part.flip is None else part.flip
            assert changes is not None
            self._group_bounds[tuple(sorted(group))] = least = int(changes[changes > 0].min()) // self._step
            self._raise_to(bound := bound + least)
            yield sorted(group)

    def _repair(self, suspects: list[int], clock: Clock) -> None:
        """The best tree that changes only these characters. For a large matrix with few errors, often the best of all."""
        free = np.isin(np.arange(len(self._costs.loss)), suspects)
        flip, drop = (
            None if prices is None or not suspects else prices * free for prices in (self._costs.flip, self._costs.drop)
        )
        self._solve_whole(replace(self._instance, costs=Costs(self._costs.loss, flip, drop)), clock, exact=False)

    def _solve_whole(self, instance: Instance, clock: Clock, exact: bool) -> None:
        """`exact` says that no change is ruled out, so that the solver's bounds hold for the real question."""
        last = math.inf
        with closing(self._pipeline.answers(instance, clock)) as answers:
            for answer in answers:
                if answer.step.cost < last:
                    last = answer.step.cost
                    self._offer(self._widened(answer))
                if exact:
                    self._raise_to(answer.step.bound // self._step)
                    self.ties_settled = answer.step.bound >= self.best.total
                if self.ties_settled or (not exact and self.cost == self.bound > 0):
                    return

    def _widened(self, answer: Answer) -> Bools:
        """The pipeline leaves out loss columns that cannot be needed."""
        completion = answer.expanded()
        return np.pad(completion, ((0, 0), (0, 1 + self._instance.max_losses - completion.shape[1]), (0, 0)))

    def _raise_bound(self, clock: Clock) -> None:
        """Solve ever larger groups, and in the end the whole."""
        while self.bound < self.cost:
            if self._group_size >= len(self._costs.loss):
                self._solve_whole(self._instance, clock, exact=True)
                return
            self._add_up(clashing_groups(self._instance, self._weights, self._group_size), clock)
            self._group_size += self._group_size // 4

    def _add_up(self, groups: Iterator[list[int]], clock: Clock) -> None:
        total = 0
        for group in groups:
            clock.check()
            key = tuple(group)
            if key not in self._solved:
                with closing(self._pipeline.answers(self._instance.select(self._everyone, group), clock)) as answers:
                    for answer in answers:
                        least = self._group_bounds[key] = max(
                            self._group_bounds.get(key, 0), answer.step.bound // self._step
                        )
                        self._raise_to(total + least)
                        if least == answer.step.cost // self._step:
                            self._solved.add(key)
                            break
            self._raise_to(total := total + self._group_bounds[key])


@contextlib.contextmanager
def _turn(clock: Clock) -> Iterator[None]:
    """A part of the work may run out of its own time, or be too large. Only the whole clock ends the search."""
    with contextlib.suppress(TimeUp, TooLarge):
        yield
    clock.check()
