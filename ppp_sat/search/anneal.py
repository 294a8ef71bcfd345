"""One cooling schedule for both kinds of tree."""

from typing import Any, Protocol

from ppp_sat.clock import Clock

COLDEST = 0.08
"""In units of the cheapest change."""


class Walk(Protocol):
    """A tree that moves at random. A move replaces `state` and never alters it, so keeping one is free."""

    state: Any
    cost: float
    moves_per_sweep: int

    def move(self, temperature: float) -> None: ...


def anneal(walk: Walk, hottest: float, sweeps: int, clock: Clock) -> None:
    """Cool over so many sweeps, or faster if time is short. However it ends, the walk is left at its best tree."""
    best = walk.state, walk.cost
    moves, seconds = sweeps * walk.moves_per_sweep, max(0.9 * clock.remaining, 1e-9)
    try:
        for move in range(moves):
            clock.check()
            done = max(move / moves / 0.9, clock.elapsed / seconds)
            # The last stretch is cold enough to settle ties in favour of fewer losses.
            walk.move(hottest * (COLDEST / hottest) ** done if done < 1 else 1e-9)
            if walk.cost < best[1]:
                best = walk.state, walk.cost
    finally:
        walk.state, walk.cost = best
