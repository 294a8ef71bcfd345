"""Where each node and label of a tree goes in a picture, in points from the top left."""

from collections.abc import Callable
from typing import NamedTuple

from ppp_sat.phylogeny import Phylogeny, children
from ppp_sat.render.labels import GAIN, LOSS, events

NAMES_PER_EDGE = (8, 3, 1, 0)
"""Ever shorter labels, tried until the tree is narrow enough. At 0, only the numbers of events are shown."""


class Layout(NamedTuple):
    x: list[float]
    y: list[float]
    gains: list[str]
    losses: list[str]
    rows: list[int]
    """The nodes that hold species, from top to bottom."""
    row_y: list[float]
    named: bool
    """Whether labels give names, rather than numbers, of characters."""


def lay_out(tree: Phylogeny, pitch: float, width_of: Callable[[str], float]) -> Layout:
    """A row of height `pitch` for each group of species. Every edge is as long as its labels, so none collide."""
    below = children(tree)
    size = [1] * len(below)
    for i in range(len(below) - 1, 0, -1):
        size[tree.nodes[i].parent or 0] += size[i]
    order, stack = [], [0]
    while stack:
        order.append(stack.pop())
        stack += sorted(below[order[-1]], key=lambda child: -size[child])
    rows = [i for i in order if tree.nodes[i].species or not below[i]]
    row_y = {node: (row + 0.5) * pitch for row, node in enumerate(rows)}
    y = [0.0] * len(below)
    for i in reversed(order):
        ends = [y[child] for child in below[i]] + ([row_y[i]] if i in row_y else [])
        y[i] = (min(ends) + max(ends)) / 2

    for most in NAMES_PER_EDGE:
        gains = [events(tree, GAIN, node.gains, most) for node in tree.nodes]
        losses = [events(tree, LOSS, node.losses, most) for node in tree.nodes]
        x = [pitch / 2] * len(below)
        for i in order[1:]:
            length = max(width_of(gains[i]), width_of(losses[i]), pitch * bool(most)) + pitch * 0.45
            x[i] = x[tree.nodes[i].parent or 0] + length
        if max(x) <= max(1000, 0.6 * pitch * len(rows)):
            break
    return Layout(x, y, gains, losses, rows, list(row_y.values()), bool(most))
