"""Let a back end take turns with other work, each time that it looks at its clock.

Work is counted in steps, each worth the seconds that it typically takes. So the turns, and with them the answer, are
the same on a busy machine as on an idle one.
"""

from collections.abc import Callable, Iterator

from ppp_sat.exact.backends.base import Backend
from ppp_sat.runtime.clock import Clock

Work = Iterator[float]
"""It never ends, and yields the work of each step."""


class Settled(Exception):
    """The other work has answered the question that the back end was on."""


class Turns(Clock):
    """The outer clock, for the back end. The other work must keep to the outer one itself."""

    def __init__(self, outer: Clock, head_start: float) -> None:
        super().__init__()
        self._outer = outer
        self.owed = -head_start
        """To the other work."""
        self._other: Work = iter(())
        self._backend: Backend
        self._settled: Callable[[], bool] = bool
        self._share = self._counted = 0.0

    @property
    def remaining(self) -> float:
        assert self._outer is not None
        return self._outer.remaining

    @property
    def elapsed(self) -> float:
        assert self._outer is not None
        return self._outer.elapsed

    def between(self, backend: Backend, other: Work, settled: Callable[[], bool], share: float = 1.0) -> None:
        """From now on `other` does `share` times the back end's work, and `check` raises Settled when it may."""
        self._backend, self._other, self._settled, self._share = backend, other, settled, share
        self._counted = self._reading()

    def check(self) -> None:
        super().check()
        self.owed += self._share * (self._reading() - self._counted)
        while self.owed > 0:
            self._backend.helped = True
            self.owed -= next(self._other)
            if self._settled():
                raise Settled
            super().check()
        self._counted = self._reading()

    def _reading(self) -> float:
        """A back end that cannot count its work is timed."""
        return self.elapsed if self._backend.work is None else self._backend.work


def evenly(*works: Work) -> Work:
    """Each step is of whichever has done least."""
    done = [0.0] * len(works)
    while True:
        behind = done.index(min(done))
        step = next(works[behind])
        done[behind] += step
        yield step
