"""Disjoint groups of characters. A tree for all is a tree for each, so their optima add up to a lower bound."""

from collections.abc import Iterator

import numpy as np

from encoders import Instance
from ppp_sat.clock import Clock
from ppp_sat.pipeline import Pipeline
from ppp_sat.shrink import Shrinker


def obstructions(pipeline: Pipeline, plain: Instance, clock: Clock) -> Iterator[list[int]]:
    """Disjoint minimal sets of characters that have no tree, until the others have one."""
    everyone = list(range(len(plain.cells)))
    rest = np.argsort(
        -np.minimum((plain.cells == 1).sum(axis=0), (plain.cells == 0).sum(axis=0)), kind="stable"
    ).tolist()
    size = 8
    while rest:
        # While obstructions abound, a few characters are enough to find the next.
        if not pipeline.has_tree(plain.select(everyone, rest[:size]), clock):
            shrinker = Shrinker(pipeline, plain, clock, rest[:size])
            shrinker.shrink_characters()
            yield shrinker.characters
            rest = [c for c in rest if c not in shrinker.characters]
            size = max(8, size // 2)
        elif size >= len(rest):
            return
        else:
            size *= 4


def clashing_groups(instance: Instance, weights: list[int], size: int) -> Iterator[list[int]]:
    """A partition into groups of one size, each grown by the character that overlaps it most heavily."""
    present = (instance.cells.T == 1) * np.array(weights, np.float32)
    absent = (instance.cells.T == 0) * np.array(weights, np.float32)
    balance = np.minimum(present.sum(axis=1), absent.sum(axis=1))
    free = np.ones(len(present), np.bool_)
    while free.any():
        group: list[int] = []
        clash = balance / (balance.max() + 1)
        while len(group) < size and free.any():
            group.append(c := int(np.where(free, clash, -1).argmax()))
            free[c] = False
            has, lacks = np.sign(present[c]), np.sign(absent[c])
            clash += np.minimum(np.minimum(present @ has, present @ lacks), absent @ has)
        yield sorted(group)
