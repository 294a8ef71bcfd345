"""Annealing over trees of events, for matrices with more species than characters.

Every species goes to its cheapest node. A move takes an event or a subtree out, scores all the
places where it could go back at once, and draws one of them by its cost.
"""

from collections.abc import Sequence

import numpy as np

from encoders import Instance
from encoders.bitsets import Bools
from ppp_sat.phylogeny import Node
from ppp_sat.search.scores import Floats, scores

ROOT = -1


class EventTree:
    """The nodes in preorder, each with its event and depth. Event 2c is the gain of c, and 2c + 1 a loss."""

    def __init__(self, instance: Instance, start: Sequence[Node], random: np.random.Generator) -> None:
        self._random, self._max_losses = random, instance.max_losses
        table = scores(instance)
        self.typical = table.typical
        self._base, self._loss = float(table.absent.sum()), table.loss.tolist()
        self._characters, species = table.gain.shape
        steps = np.stack([table.gain, table.barred - table.gain], axis=1).reshape(-1, species)
        self._step = list(steps)
        self.state = self._unfolded(start)
        self.moves_per_sweep = 3 * self._characters
        self.cost = self._cost()

    def move(self, temperature: float) -> None:
        kind, character = self._random.random(), int(self._random.integers(self._characters))
        if kind < 0.3:
            self._regraft(temperature)
        elif kind < 0.55 or not self._max_losses:
            self._move_gain(character, temperature)
        elif kind < 0.8:
            self._move_loss(character, temperature)
        else:
            self._move_character(character, temperature)

    def completion(self) -> Bools:
        events, _ = self.state
        parents, ends = self._shape()
        node_of = self._costs(parents).argmin(axis=0)
        completion = np.zeros((self._characters, 1 + self._max_losses, len(node_of)), np.bool_)
        used = [0] * self._characters
        for i, event in enumerate(events[1:], 1):
            completion[event // 2, used[event // 2]] = (i <= node_of) & (node_of < ends[i])
            used[event // 2] += 1
        return completion

    def _unfolded(self, nodes: Sequence[Node]) -> tuple[list[int], list[int]]:
        """A node for each event. A character that the tree does not gain becomes a leaf of the root."""
        events, depths, depth_of = [ROOT], [0], [0]
        for node in nodes[1:]:
            on_edge = [2 * c for c in node.gains] + [2 * c + 1 for c in node.losses]
            self._random.shuffle(on_edge)
            above = depth_of[node.parent or 0]
            events += on_edge
            depths += range(above + 1, above + 1 + len(on_edge))
            depth_of.append(depths[-1])
        unused = sorted(set(range(0, 2 * self._characters, 2)) - set(events))
        return events + unused, depths + [1] * len(unused)

    def _move_gain(self, character: int, temperature: float) -> None:
        self._remove(self.state[0].index(2 * character))
        parents, ends = self._shape()
        above = np.arange(len(ends)) > 0
        losses = self._positions(2 * character + 1)
        if losses:
            above &= (np.arange(len(ends)) <= losses[0]) & (np.array(ends) > losses[-1])
        self._insert(2 * character, parents, ends, above, np.full(len(ends), not losses), temperature)

    def _move_loss(self, character: int, temperature: float) -> None:
        losses = self._positions(2 * character + 1)
        if (slot := int(self._random.integers(min(len(losses) + 1, self._max_losses)))) < len(losses):
            self._remove(losses[slot])
        parents, ends = self._shape()
        under = self._present(character, ends)
        above = under.copy()
        above[self.state[0].index(2 * character)] = False
        for other in self._positions(2 * character + 1):
            above[:other] &= np.array(ends[:other]) <= other
        self._insert(2 * character + 1, parents, ends, above, under, temperature)

    def _move_character(self, character: int, temperature: float) -> None:
        """Start a character afresh, which moving its gain and losses one at a time rarely achieves."""
        before = self.state, self.cost
        for position in reversed(self._positions(2 * character + 1)):
            self._remove(position)
        self._move_gain(character, temperature + self.typical * self._random.exponential())
        self._move_loss(character, temperature)
        if self.cost > before[1] + temperature * self._random.exponential():
            self.state, self.cost = before

    def _regraft(self, temperature: float) -> None:
        events, depths = self.state
        parents, ends = self._shape()
        top = int(self._random.integers(1, len(events)))
        end, costs = ends[top], self._costs(parents)
        moved = events[top:end]
        allowed = np.ones(len(events), np.bool_)
        for character in {event // 2 for event in moved if event % 2 and event - 1 not in moved}:
            allowed &= self._present(character, ends)
        allowed[top:end] = False
        targets = np.flatnonzero(allowed)
        inside = costs[top:end].min(axis=0) - costs[parents[top]]
        outside = np.minimum(costs[:top].min(axis=0), costs[end:].min(axis=0, initial=np.inf))
        totals = np.minimum(costs[targets] + inside, outside).sum(axis=1)
        choice = self._draw(totals, temperature)
        target = int(targets[choice])
        moved_depths = [depth + depths[target] + 1 - depths[top] for depth in depths[top:end]]
        at = target + 1 - (end - top) * (target > top)
        events, depths = events[:top] + events[end:], depths[:top] + depths[end:]
        self.state = events[:at] + moved + events[at:], depths[:at] + moved_depths + depths[at:]
        self.cost = self._fixed_cost() + float(totals[choice])

    def _insert(
        self, event: int, parents: list[int], ends: list[int], above: Bools, under: Bools, temperature: float
    ) -> None:
        """Put an event on the edge above a node, or as a leaf under one. A loss may also be left out."""
        costs, step = self._costs(parents), self._step[event]
        lowest = costs.copy()  # For each species, its cheapest node in each subtree.
        rows = list(lowest)
        for i in range(len(rows) - 1, 0, -1):
            np.minimum(rows[parents[i]], rows[i], out=rows[parents[i]])
        edges, leaves = np.flatnonzero(above), np.flatnonzero(under)
        before = np.minimum.accumulate(costs)[edges - 1]
        after = np.minimum.accumulate(np.vstack([costs[:1], costs[::-1]]))[len(costs) - np.array(ends)[edges]]
        below = np.minimum(lowest[edges], costs[np.array(parents)[edges]]) + step
        totals = [
            np.minimum(np.minimum(before, after), below).sum(axis=1),
            np.minimum(costs[leaves] + step, lowest[0]).sum(axis=1),
        ]
        if event % 2:
            # Leaving it out counts as much as all the places together, or idle losses would pile up.
            handicap = temperature * np.log(len(edges) + len(leaves))
            totals = [total + self._loss[event // 2] for total in totals] + [lowest[:1].sum(axis=1) - handicap]
        choice = self._draw(every := np.concatenate(totals), temperature)
        events, depths = self.state
        self.cost = self._fixed_cost() + float(every[choice])
        if choice < len(edges):
            at = int(edges[choice])
            deeper = [depth + 1 for depth in depths[at : ends[at]]]
            self.state = [*events[:at], event, *events[at:]], depths[: at + 1] + deeper + depths[ends[at] :]
        elif choice < len(edges) + len(leaves):
            at = int(leaves[choice - len(edges)]) + 1
            self.state = [*events[:at], event, *events[at:]], [*depths[:at], depths[at - 1] + 1, *depths[at:]]
        else:
            self.cost += handicap

    def _remove(self, position: int) -> None:
        events, depths = self.state
        end = next((i for i in range(position + 1, len(depths)) if depths[i] <= depths[position]), len(depths))
        shallower = [depth - 1 for depth in depths[position + 1 : end]]
        self.state = events[:position] + events[position + 1 :], depths[:position] + shallower + depths[end:]

    def _draw(self, totals: Floats, temperature: float) -> int:
        """An index, with a chance proportional to exp(-total / temperature)."""
        return int((totals - temperature * self._random.gumbel(size=len(totals))).argmin())

    def _shape(self) -> tuple[list[int], list[int]]:
        """For each node its parent, and the position after its subtree."""
        depths = self.state[1]
        parents, ends, path = [0] * len(depths), [len(depths)] * len(depths), [0]
        for i in range(1, len(depths)):
            while len(path) > depths[i]:
                ends[path.pop()] = i
            parents[i] = path[-1]
            path.append(i)
        return parents, ends

    def _costs(self, parents: list[int]) -> Floats:
        """For each node and species, what it adds to place the species there rather than at the root."""
        events, step = self.state[0], self._step
        costs = np.zeros((len(events), len(step[0])))
        rows = list(costs)
        for i in range(1, len(rows)):
            np.add(rows[parents[i]], step[events[i]], out=rows[i])
        return costs

    def _present(self, character: int, ends: list[int]) -> Bools:
        """The nodes that have a character."""
        present = np.zeros(len(ends), np.bool_)
        gain = self.state[0].index(2 * character)
        present[gain : ends[gain]] = True
        for loss in self._positions(2 * character + 1):
            present[loss : ends[loss]] = False
        return present

    def _positions(self, event: int) -> list[int]:
        return [i for i, other in enumerate(self.state[0]) if other == event]

    def _fixed_cost(self) -> float:
        return self._base + float(sum([self._loss[event // 2] for event in self.state[0][1:] if event % 2]))

    def _cost(self) -> float:
        return self._fixed_cost() + float(self._costs(self._shape()[0]).min(axis=0).sum())
