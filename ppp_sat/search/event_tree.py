"""Annealing over trees of events, for matrices with more species than characters.

Every species goes to its cheapest node. Most moves take an event or a subtree out, score all the
places where it could go back at once, and draw one of them by its cost.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from encoders import Instance
from encoders.bitsets import Bools
from encoders.instance import Indices
from ppp_sat.phylogeny import Node
from ppp_sat.search.scores import Floats, Scores, scores

ROOT = -2
PLACED_AT_ONCE = 2000


class _State(NamedTuple):
    """The nodes in preorder, so that the subtree of node i is the slice from i to `ends[i]`."""

    events: Indices
    """2c is the gain of character c, and 2c + 1 a loss of it."""
    ends: Indices
    costs: Floats
    """For each node and species, what it adds to place the species there rather than at the root."""

    def positions(self, event: int) -> list[int]:
        return list((self.events == event).nonzero()[0].tolist())

    def ancestors(self, node: int) -> Bools:
        """The node itself included."""
        above: Bools = self.ends > node
        above[node + 1 :] = False
        return above

    def having(self, character: int) -> Bools:
        present = np.zeros(len(self.events), np.bool_)
        for event, value in ((2 * character, True), (2 * character + 1, False)):
            for node in self.positions(event):
                present[node : self.ends[node]] = value
        return present


class EventTree:
    def __init__(self, instance: Instance, start: Sequence[Node], random: np.random.Generator) -> None:
        self._random, self._max_losses = random, instance.max_losses
        self._characters = instance.cells.shape[1]
        table = scores(instance)
        self._steps, self._base = _steps(table), float(table.absent.sum())
        self._prices = np.append(np.stack([0 * table.loss, table.loss], axis=1), (0, 0))
        events, ends = _unfolded(start, self._characters, random)
        self.state = _State(events, ends, _costs(events, ends, self._steps))
        self.cost, self.typical = self._cost(self.state), table.typical
        self._moves = [self._regraft] * 3 + [self._move_gain, self._swap] * 2 + [self._reverse]
        self._moves += [self._move_loss, self._move_loss, self._renew] * bool(self._max_losses)
        self.focus = list(range(self._characters))
        """The characters that may move."""

    def move(self, temperature: float) -> None:
        kind, i = divmod(int(self._random.integers(len(self._moves) * len(self.focus))), len(self.focus))
        self._moves[kind](self.focus[i], temperature)

    def neighbours(self) -> list[int]:
        """A few characters whose events are close together in the tree."""
        events, size = self.state.events, int(self._random.integers(3, 10))
        first = int(self._random.integers(1, max(2, len(events) - size + 1)))
        return sorted(set((events[first : first + size] // 2).tolist()))

    def completion(self, instance: Instance) -> Bools:
        """Place the species of an instance, which may be more than those that the tree was fitted to."""
        events, ends, _ = self.state
        n, m = instance.cells.shape
        node_of = np.zeros(n, np.intp)
        for first in range(0, n, PLACED_AT_ONCE):
            some = np.arange(first, min(first + PLACED_AT_ONCE, n))
            node_of[some] = _costs(events, ends, _steps(scores(instance.select(some, range(m))))).argmin(axis=0)
        completion = np.zeros((m, 1 + self._max_losses, n), np.bool_)
        used = [0] * m
        for node, character in enumerate(events[1:] // 2, 1):
            completion[character, used[character]] = (node <= node_of) & (node_of < ends[node])
            used[character] += 1
        return completion

    def _move_gain(self, character: int, temperature: float) -> None:
        state = self._without(self.state, self.state.positions(2 * character)[0])
        losses = state.positions(2 * character + 1)
        edges = np.ones(len(state.events), np.bool_)
        for loss in losses:
            edges &= state.ancestors(loss)
        leaves = edges & (not losses)
        edges[0] = False
        self._insert(state, 2 * character, edges, leaves, temperature)

    def _move_loss(self, character: int, temperature: float) -> None:
        state, losses = self.state, self.state.positions(2 * character + 1)
        if (slot := int(self._random.integers(min(len(losses) + 1, self._max_losses)))) < len(losses):
            state = self._without(state, losses[slot])
        leaves = state.having(character)
        edges = leaves & (state.events != 2 * character)
        for other in state.positions(2 * character + 1):
            edges &= ~state.ancestors(other)
        self._insert(state, 2 * character + 1, edges, leaves, temperature)

    def _renew(self, character: int, temperature: float) -> None:
        """Start a character afresh, which moving its gain and losses one at a time rarely achieves."""
        before = self.state, self.cost
        for loss in reversed(self.state.positions(2 * character + 1)):
            self.state = self._without(self.state, loss)
        self.cost = self._cost(self.state)
        self._move_gain(character, temperature + self.typical * self._random.exponential())
        self._move_loss(character, temperature)
        proposal, (self.state, self.cost) = self.state, before
        self._consider(proposal, temperature)

    def _swap(self, character: int, temperature: float) -> None:
        """Two characters trade places."""
        events, other = self.state.events, int(self._random.integers(self._characters))
        shift = 2 * (other - character)
        self._relabel(events + shift * (events // 2 == character) - shift * (events // 2 == other), temperature)

    def _reverse(self, character: int, temperature: float) -> None:
        """Run a stretch of a lineage backwards. A character gained and lost on it keeps its gain first."""
        events = self.state.events.copy()
        path = self.state.ancestors(self.state.positions(2 * character)[0])
        path |= self.state.ancestors(max(self.state.positions(2 * character + 1), default=0))
        nodes = path.nonzero()[0][1:]
        nodes = nodes[self._random.integers(len(nodes)) :]
        on_path = events[nodes].tolist()
        events[nodes] = [event ^ (event ^ 1 in on_path) for event in reversed(on_path)]
        for moved in {event // 2 for event in on_path}:
            gain, *losses = own = (events // 2 == moved).nonzero()[0].tolist()
            ends = self.state.ends[own].tolist()
            if events[gain] % 2 or any(not end <= loss < ends[0] for loss, end in zip(losses, [gain, *ends[1:]])):
                return
        self._relabel(events, temperature)

    def _regraft(self, character: int, temperature: float) -> None:
        events, ends, costs = self.state
        own = (events // 2 == character).nonzero()[0]
        top = int(own[self._random.integers(len(own))])
        end = int(ends[top])
        moved = set(events[top:end].tolist())
        allowed = np.ones(len(events), np.bool_)
        for loss in moved:
            if loss % 2 and loss - 1 not in moved:
                allowed &= self.state.having(loss // 2)
        allowed[top:end] = False
        targets = allowed.nonzero()[0]
        relative = costs[top:end] - (costs[top] - self._steps[events[top]])
        outside = np.minimum(costs[:top].min(axis=0), costs[end:].min(axis=0, initial=np.inf))
        totals = np.minimum(costs[targets] + relative.min(axis=0), outside).sum(axis=1)
        target = int(targets[choice := self._draw(totals, temperature)])

        nodes = np.arange(len(events))
        left = self.state.ancestors(top) & (nodes != top)
        sizes = ends - nodes + (end - top) * (self.state.ancestors(target).astype(np.intp) - left)
        rest = np.concatenate([nodes[:top], nodes[end:]])
        at = target + 1 - (end - top) * (target > top)
        order = np.concatenate([rest[:at], nodes[top:end], rest[at:]])
        regrafted = costs[order]
        regrafted[at : at + end - top] = relative + costs[target]
        self.state = _State(events[order], nodes + sizes[order], regrafted)
        self.cost = self._fixed_cost(events) + float(totals[choice])

    def _insert(self, state: _State, event: int, on_edge: Bools, as_leaf: Bools, temperature: float) -> None:
        """Put an event on the edge above a node, or as a leaf under one. A loss may also be left out."""
        events, ends, costs = state
        edges, leaves, step = on_edge.nonzero()[0], as_leaf.nonzero()[0], self._steps[event]
        best = costs.min(axis=0)
        # A species that the event helps takes its best node below the edge; one that it hurts, its best elsewhere.
        helped, hurt = step < 0, step > 0
        theirs, wanted = costs[:, helped], step[helped]
        inside = _range_minima(theirs, edges, ends[edges])
        inside = np.minimum(inside, theirs[edges] - self._steps[events[edges]][:, helped])
        others = costs[:, hurt]
        outside = _range_minima(np.concatenate([others, others]), ends[edges], edges + len(events))
        edge_changes = np.minimum(inside + (wanted - best[helped]), 0).sum(axis=1)
        edge_changes += np.minimum(outside - best[hurt], step[hurt]).sum(axis=1)
        leaf_changes = np.minimum(theirs[leaves] + (wanted - best[helped]), 0).sum(axis=1)
        cost = self._fixed_cost(events) + float(best.sum())
        left_out = -self._prices[event] if event % 2 else np.inf
        # An event that had several children cannot be put back as it was, so staying is a choice of its own.
        stay = self.cost - cost - self._prices[event]
        changes = np.concatenate([edge_changes, leaf_changes, [left_out, stay]])
        if (choice := self._draw(changes, temperature)) == len(changes) - 1:
            return
        self.state, self.cost = state, cost
        if choice == len(changes) - 2:
            return
        if choice < len(edges):
            at = edges[choice]
            end, above, shifted = ends[at], costs[at] - self._steps[events[at]], ends + (ends > at)
        else:
            at = end = leaves[choice - len(edges)] + 1
            above, shifted = costs[at - 1], ends + (ends >= at) * (state.ancestors(at - 1) | (ends > at))
        grown = np.concatenate([costs[:at], above[None], costs[at:]])
        grown[at : end + 1] += step
        self.state = _State(_with(events, at, event), _with(shifted, at, end + 1), grown)
        self.cost += float(changes[choice] + self._prices[event])

    def _without(self, state: _State, node: int) -> _State:
        events, ends, costs = (_cut(table, node) for table in state)
        costs[node : state.ends[node] - 1] -= self._steps[state.events[node]]
        return _State(events, ends - (ends > node), costs)

    def _relabel(self, events: Indices, temperature: float) -> None:
        old, ends, costs = self.state
        costs = costs.copy()
        for node in (events != old).nonzero()[0]:
            costs[node : ends[node]] += self._steps[events[node]] - self._steps[old[node]]
        self._consider(_State(events, ends, costs), temperature)

    def _consider(self, proposal: _State, temperature: float) -> None:
        if (cost := self._cost(proposal)) <= self.cost + temperature * self._random.exponential():
            self.state, self.cost = proposal, cost

    def _draw(self, totals: Floats, temperature: float) -> int:
        """An index, with a chance proportional to exp(-total / temperature)."""
        return int((totals - temperature * self._random.gumbel(size=len(totals))).argmin())

    def _fixed_cost(self, events: Indices) -> float:
        return self._base + float(self._prices[events].sum())

    def _cost(self, state: _State) -> float:
        return self._fixed_cost(state.events) + float(state.costs.min(axis=0).sum())


def _steps(table: Scores) -> Floats:
    """For each event and species, what it adds to sit below the event."""
    return np.stack([table.gain, table.barred - table.gain], axis=1).reshape(2 * len(table.gain), -1)


def _costs(events: Indices, ends: Indices, steps: Floats) -> Floats:
    costs, path = np.zeros((len(events), steps.shape[1])), [0]
    for node in range(1, len(events)):
        while ends[path[-1]] <= node:
            path.pop()
        costs[node] = costs[path[-1]] + steps[events[node]]
        path.append(node)
    return costs


def _unfolded(nodes: Sequence[Node], characters: int, random: np.random.Generator) -> tuple[Indices, Indices]:
    """A node for each event of a tree in preorder. A character that it never gains becomes a leaf of the root."""
    on_edge = [[2 * c for c in node.gains] + [2 * c + 1 for c in node.losses] for node in nodes]
    sizes = [len(events) for events in on_edge]
    for i in range(len(nodes) - 1, 0, -1):
        sizes[nodes[i].parent or 0] += sizes[i]
    events, ends = [ROOT], [0]
    for some, size in zip(on_edge, sizes):
        ends += [len(events) + size] * len(some)
        events += random.permutation(some).tolist()
    for gain in sorted(set(range(0, 2 * characters, 2)) - set(events)):
        events.append(gain)
        ends.append(len(events))
    ends[0] = len(events)
    return np.array(events, np.intp), np.array(ends, np.intp)


def _cut(values: NDArray[Any], position: int) -> NDArray[Any]:
    """As np.delete, which takes several times as long on arrays this small. Likewise `_with` and np.insert."""
    return np.concatenate([values[:position], values[position + 1 :]])


def _with(values: Indices, position: int, value: int) -> Indices:
    return np.concatenate([values[:position], (value,), values[position:]])


def _range_minima(rows: Floats, starts: Indices, ends: Indices) -> Floats:
    """The least of rows[start:end] for many ranges, from the minima of all windows whose length is a power of 2."""
    levels = np.log2(ends - starts).astype(np.intp)
    windows = np.empty((levels.max(initial=0) + 1, *rows.shape))
    windows[0] = rows
    for level in range(1, len(windows)):
        half, count = 1 << level - 1, len(rows) - (1 << level) + 1
        np.minimum(windows[level - 1, :count], windows[level - 1, half : half + count], out=windows[level, :count])
    minima: Floats = np.minimum(windows[levels, starts], windows[levels, ends - (1 << levels)])
    return minima
