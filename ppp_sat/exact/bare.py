"""Components, for a back end that gives bare trees."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from encoders import Instance
from encoders.bitsets import Bools
from ppp_sat.exact.reduce import Component, Reduction
from ppp_sat.runtime.clock import Clock


class BareReduction(Reduction):
    """Its `completion` is the clades of all components' trees. They nest, for the reason that completions do."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        super().__init__(replace(instance, max_losses=0), clock)
        self._max_losses, self._unsolved = instance.max_losses, list(super().components())
        self._clades = {-1: self.completion[[group[0] for group in self.groups if len(group) == 1]]}
        self.completion = self._clades[-1]

    def components(self) -> Iterator[Component]:
        for component in self._unsolved:
            yield component._replace(instance=replace(component.instance, max_losses=self._max_losses))

    def lift(self, component: Component, completion: Bools) -> None:
        lifted = np.zeros((len(completion), *self.completion.shape[1:]), np.bool_)
        lifted[:, :, component.species] = completion.take(component.row_of, axis=2)
        self._clades[component.characters[0]] = lifted
        self.completion = np.concatenate(list(self._clades.values()))
