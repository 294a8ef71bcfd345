"""The cheapest gains and losses on a tree that is given, in time linear in the matrix.

Characters are independent once the tree is fixed. For a character and a node v with children a and b, let

    absent[v]     = absent[a] + absent[b]            no species below v has it
    lost[v]       = lost[a] + lost[b]                the same, and all of them may have lost it
    entered[v][j] = the least of                     v's parent has it, and it is lost at most j times from there
                      entered[a][i] + entered[b][j − i], for any i
                      lost[v] + the price of a loss, if j > 0

Without a limit on losses there is one j, which a loss does not use up. The gain goes where `entered` and the absence of
all other species cost least. A polytomy is a few binary joins whose edges can take no event.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from encoders import Instance
from encoders.bitsets import Bools
from encoders.instance import Indices
from ppp_sat.phylogeny import Node, Phylogeny, children
from ppp_sat.runtime.clock import Clock
from ppp_sat.trees.build import bare_tree
from ppp_sat.trees.rooting import under_new_root

Prices = NDArray[np.int64]

FORBIDDEN = 2**61
"""Above every total of prices, and small enough that two of them can be added. Cached kernels hold its value."""
TABLE_ENTRIES = 8_000_000
"""Characters are taken in batches that keep the tables to 64 MB."""
ABSENT, LOST, ENTERED = 0, 1, 2
"""The rows of a node's table. From the last on, there is one for each j."""


class Placed(NamedTuple):
    tree: Phylogeny | None
    """None if some character cannot be placed."""
    needs: tuple[tuple[int, int], ...]
    """Each character that cannot, with the number of losses that it has when nothing limits them."""


def leaf_tables(instance: Instance, loss: Prices, limit: int | None) -> Prices:
    """By row, species and character."""
    cells, costs = instance.cells, instance.costs
    flip = np.int64(FORBIDDEN) if costs is None or costs.flip is None else _or_forbidden(costs.flip)
    absent, present = (cells == 1) * flip, (cells == 0) * flip
    barred = limit == 0 or (instance.never_lost is not None and instance.never_lost)
    lost = np.where(barred, FORBIDDEN, absent)
    entered = np.minimum(present, lost + loss)
    return np.array([absent, lost, present, *[entered] * limit] if limit else [absent, lost, entered])


def drop_prices(instance: Instance) -> Prices:
    costs = instance.costs
    return (
        np.full(instance.cells.shape[1], FORBIDDEN)
        if costs is None or costs.drop is None
        else _or_forbidden(costs.drop)
    )


def _or_forbidden(prices: Prices) -> Prices:
    return np.where(prices > 0, prices, FORBIDDEN)


def join(whole: Prices, left: Prices, right: Prices, loss: Prices, characters: Iterable[Any]) -> None:
    """The recurrence: fill in a node's table from those of its children.

    Branch and bound compiles this, and gives it a range of characters. Here numpy runs it on `[...]`, which indexes all
    the characters of many nodes at once, so that placing events on a tree needs no numba.
    """
    most = len(whole) - ENTERED - 1
    for row in (ABSENT, LOST):
        for c in characters:
            whole[row, c] = np.minimum(left[row, c] + right[row, c], FORBIDDEN)
    for j in range(most + 1):
        row, may_lose = ENTERED + j, j > 0 or most == 0
        for c in characters:
            losing = np.minimum(whole[LOST, c] + loss[c], FORBIDDEN) if may_lose else FORBIDDEN
            whole[row, c] = np.minimum(left[ENTERED, c] + right[row, c], losing)
        for i in range(1, j + 1):
            for c in characters:
                whole[row, c] = np.minimum(whole[row, c], left[ENTERED + i, c] + right[ENTERED + j - i, c])


def place(shape: Phylogeny, instance: Instance, clock: Clock) -> Placed:
    """`shape` with the cheapest events in place of its own. A dropped character has none.

    Of equally cheap placings, this has the lowest gain and the highest losses. If a gain lies above
    the whole of `shape`, a new root is put above that.
    """
    joins = _Joins(shape)
    n, m = instance.cells.shape
    gains: list[list[int]] = [[] for _ in shape.nodes]
    losses: list[list[int]] = [[] for _ in shape.nodes]

    def attempt(question: Instance, characters: list[int], limit: int | None) -> dict[int, tuple[int, list[int]]]:
        """For each of the characters that can be placed, the node of its gain or -1, and those of its losses."""
        found = {}
        batch = max(1, TABLE_ENTRIES // (len(joins.node) * (ENTERED + 1 + (limit or 0))))
        for start in range(0, len(characters), batch):
            clock.check()
            some = characters[start : start + batch]
            possible, gain, lost = _events(joins, question.select(range(n), some), limit)
            for column, c in enumerate(some):
                if possible[column]:
                    found[c] = int(gain[column]), joins.node[lost[column]].tolist()
        return found

    # The limit costs a factor of its square, and most characters keep to it unasked.
    events = attempt(instance, list(range(m)), None)
    over = [c for c, (_, lost) in events.items() if len(lost) > instance.max_losses]
    counts = {c: len(events.pop(c)[1]) for c in over}
    if instance.may_change:
        events |= attempt(instance, over, instance.max_losses)
    if failed := [c for c in range(m) if c not in events]:
        free = attempt(Instance(instance.cells), [c for c in failed if c not in counts], None)
        return Placed(None, tuple((c, counts[c] if c in counts else len(free[c][1])) for c in failed))
    for c, (gain, lost) in sorted(events.items()):
        if gain >= 0:
            gains[gain].append(c)
        for node in lost:
            losses[node].append(c)
    nodes = tuple(Node(node.parent, tuple(g), tuple(x), node.species) for node, g, x in zip(shape.nodes, gains, losses))
    tree = replace(shape, nodes=nodes)
    return Placed(under_new_root(tree) if gains[0] else tree, ())


def on_clades(clades: Bools, instance: Instance, clock: Clock) -> Phylogeny | None:
    """The tree of clades that nest, with its cheapest events, if it can spell the matrix."""
    return place(bare_tree(clades, range(len(instance.cells))), instance, clock).tree


class _Joins:
    """A binary form of a tree. First come the species and an empty leaf, then the joins, and last the root."""

    def __init__(self, shape: Phylogeny) -> None:
        empty = len(shape.species)
        node, height, pairs = [-1] * (empty + 1), [0] * (empty + 1), [(0, 0)] * (empty + 1)
        place_of = [0] * len(shape.nodes)

        def fork(a: int, b: int) -> int:
            node.append(-1)
            height.append(1 + max(height[a], height[b]))
            pairs.append((a, b))
            return len(node) - 1

        for i, below in reversed(list(enumerate(children(shape)))):
            parts = [*shape.nodes[i].species, *(place_of[child] for child in below)]
            if i == 0 or len(parts) != 1 or below:
                parts += [empty] * (2 - len(parts))
            while len(parts) > 1:
                parts = [fork(a, b) for a, b in zip(parts[::2], parts[1::2])] + parts[len(parts) & ~1 :]
            place_of[i] = parts[0]
            node[parts[0]] = i
        self.node = np.array(node)
        """The node of the tree that each of them is, or -1 if its edge can take no event."""
        order, both = np.argsort(height, kind="stable"), np.array(pairs)
        levels = np.split(order, np.cumsum(np.bincount(height))[:-1])[1:]
        self.levels: list[tuple[Indices, Indices, Indices]] = [(v, both[v, 0], both[v, 1]) for v in levels]
        """The joins of each height, from the lowest, with their two parts."""


def _events(joins: _Joins, batch: Instance, limit: int | None) -> tuple[Bools, Indices, Bools]:
    """By character: whether it can be placed, the node of its gain or -1, and which leaves and joins lose it."""
    loss = np.where(joins.node[:, None] < 0, FORBIDDEN, batch.loss_prices)
    n = len(batch.cells)
    leaves = leaf_tables(batch, loss[:n], limit)
    tables = np.zeros((len(leaves), *loss.shape), np.int64)
    tables[:, :n] = leaves
    for v, a, b in joins.levels:
        whole = tables.take(v, axis=1)
        join(whole, tables.take(a, axis=1), tables.take(b, axis=1), loss[v], [...])
        tables[:, v] = whole

    total = np.zeros_like(loss)  # With the gain at each node: first that all other species lack the character.
    for v, a, b in reversed(joins.levels):
        total[a], total[b] = (np.minimum(total[v] + tables[ABSENT, other], FORBIDDEN) for other in (b, a))
    total += tables[-1]
    total[joins.node < 0] = FORBIDDEN
    gain, least = total.argmin(axis=0), total.min(axis=0)
    never = np.minimum(tables[ABSENT, -1], drop_prices(batch))
    gained = least < never
    lost = _losses(joins, tables[ENTERED:], tables[LOST] + loss, gain, gained)
    return np.minimum(least, never) < FORBIDDEN, np.where(gained, joins.node[gain], -1), lost.T


def _losses(joins: _Joins, entered: Prices, losing: Prices, gain: Indices, gained: Bools) -> Bools:
    """Walk down from each gain, sharing out the losses that are still allowed."""
    most = len(entered) - 1
    allowed = np.full(losing.shape, -1, np.int32)  # -1 where the character is absent.
    allowed[gain[gained], np.flatnonzero(gained)] = most
    lost = np.zeros(allowed.shape, np.bool_)
    for v, a, b in reversed(joins.levels):
        has, share = allowed[v] >= 0, np.zeros_like(allowed[v])
        if most:
            rest = allowed[v] - np.arange(most + 1)[:, None, None]
            sums = entered[:, a] + np.take_along_axis(entered[:, b], np.maximum(rest, 0), axis=0)
            share = np.where(rest >= 0, sums, 2 * FORBIDDEN).argmin(axis=0)
        for child, j in ((a, share), (b, np.maximum(allowed[v] - share, 0))):
            cheapest = np.take_along_axis(entered[:, child], j[None], axis=0)[0]
            lost[child] = has & (j >= min(most, 1)) & (losing[child] == cheapest)
            allowed[child] = np.where(has & ~lost[child], j, allowed[child])
    return lost
