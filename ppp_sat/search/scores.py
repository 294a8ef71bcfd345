"""The price of a tree: exactly, and as the tables of floats that annealing works with."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from encoders import Instance
from encoders.bitsets import Bools

Floats = NDArray[np.float64]


def price(instance: Instance, completion: Bools) -> float:
    """What a completion costs, as a whole number; infinity if it breaks a rule."""
    costs = instance.costs
    assert costs is not None
    lost = completion[:, 1:].any(axis=1)
    wrong = ~(completion[:, 0] & ~lost) == instance.cells.T
    if instance.never_lost is not None and (lost & instance.never_lost.T).any():
        return math.inf
    if costs.flip is not None:
        changes = costs.flip.T[wrong]
    else:
        assert costs.drop is not None
        changes = costs.drop[wrong.any(axis=1)]
    losses = completion[:, 1:].any(axis=2).sum(axis=1) @ costs.loss
    return int(changes.sum() + losses) if changes.all() else math.inf


class Scores(NamedTuple):
    """Tables by character and species, in units of the cheapest change. What is forbidden is merely very dear."""

    absent: Floats
    """For each character, the cost if no species has it."""
    gain: Floats
    """What it adds that a species has the character."""
    barred: Floats
    """What it adds that a species has lost the character."""
    loss: Floats
    """For each character, the cost of one loss."""
    drop: Floats
    """For each character, the cost of leaving it out."""
    typical: float
    """The cost of a usual change, which sets the temperature."""


def scores(instance: Instance) -> Scores:
    costs, cells = instance.costs, instance.cells.T
    assert costs is not None
    changes = costs.drop if costs.flip is None else costs.flip
    assert changes is not None
    allowed = changes[changes > 0] if changes.any() else np.ones(1)
    unit = float(allowed.min())
    forbidden = 100 + 10 * (float(allowed.sum()) + float(costs.loss.sum()) * instance.max_losses) / unit
    forbidden = 2.0 ** math.ceil(math.log2(forbidden))
    flip = np.full(cells.shape, forbidden)
    if costs.flip is not None:
        # Multiples of a power of 2 add up exactly, so that sums can be updated for ever without drifting.
        flip = np.where(costs.flip.T, np.round(costs.flip.T / unit * 256) / 256, forbidden)
    barred = np.zeros(cells.shape) if instance.never_lost is None else forbidden * instance.never_lost.T
    return Scores(
        absent=(flip * (cells == 1)).sum(axis=1),
        gain=np.ascontiguousarray(flip * (cells == 0) - flip * (cells == 1)),
        barred=np.ascontiguousarray(barred),
        loss=costs.loss / unit,
        drop=np.full(len(cells), np.inf) if costs.drop is None else costs.drop / unit,
        typical=float(allowed.mean()) / unit,
    )
