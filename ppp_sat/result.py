"""What the jobs return."""

import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from encoders.instance import Cells
from ppp_sat.matrix import Matrix
from ppp_sat.phylogeny import Phylogeny, children
from ppp_sat.version import VERSION

FORMAT_VERSION = 1

Status = Literal["found", "none", "unknown"]


class Tree(Phylogeny):
    """A persistent phylogeny. Printing it gives a text tree, and a notebook shows it as a picture."""

    def newick(self) -> str:
        """With gains and losses as annotations."""
        from ppp_sat.render.newick import newick

        return newick(self)

    def __str__(self) -> str:
        from ppp_sat.render.text import text_tree

        return text_tree(self)

    def _repr_svg_(self) -> str:
        from ppp_sat.render.picture import picture

        return picture(self, "svg").decode()


class Obstruction(NamedTuple):
    """A submatrix that has no tree."""

    species: tuple[int, ...]
    characters: tuple[int, ...]
    minimal: bool
    """No row or column can be removed. False only if time ran out first."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The answer for one matrix. Numbers index `matrix.species` and `matrix.characters`."""

    matrix: Matrix
    status: Status
    """"found", "none" (proven), or "unknown" (time ran out)."""
    tree: Tree | None = None
    backend: str
    encoding: str | None
    seconds: float
    optimal: bool | None = None
    """When optimising, whether the tree is proven best."""
    cost: float | None = None
    bound: float | None = None
    """No tree has a lower cost or, with `fewest_losses`, fewer losses."""
    flips: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    dropped: tuple[int, ...] = field(default=(), repr=False)
    obstruction: Obstruction | None = None
    reduction_order: tuple[int, ...] | None = field(default=None, repr=False)
    """From the red-black back end, a successful reduction."""
    interrupted: bool = False
    """Ctrl-C ended the search for a better tree."""
    options: Mapping[str, Any] = field(repr=False)
    statistics: Mapping[str, float] = field(repr=False)
    versions: Mapping[str, str] = field(repr=False)

    @property
    def losses(self) -> int | None:
        return None if self.tree is None else self.tree.losses

    @property
    def completion(self) -> Cells | None:
        """The completed extended matrix: for each character, its gain column and then its loss columns.

        There is one loss column, as in the paper, or as many as the most often lost character needs.
        """
        return None if self.tree is None else _completion(self.tree)

    def to_json(self) -> str:
        """One line, as `--json` prints it."""
        record = heading(self.matrix.source, self.matrix.index, self.status)
        record |= {"species": self.matrix.species, "characters": self.matrix.characters}
        if self.tree is not None:
            nodes = [{"parent": p, "gains": g, "losses": lost, "species": s} for p, g, lost, s in self.tree.nodes]
            record |= {"losses": self.tree.losses, "tree": {"nodes": nodes}}
        if self.cost is not None:
            record |= {"cost": self.cost, "flips": self.flips, "dropped": self.dropped}
        optional = {
            "optimal": self.optimal,
            "bound": self.bound,
            "obstruction": self.obstruction and self.obstruction._asdict(),
            "reduction_order": self.reduction_order,
            "interrupted": self.interrupted or None,
        }
        record |= {key: value for key, value in optional.items() if value is not None}
        record |= {"backend": self.backend, "encoding": self.encoding, "seconds": round(self.seconds, 6)}
        record |= {**self.statistics, "options": dict(self.options), "versions": dict(self.versions)}
        return json.dumps(record, check_circular=False)


def heading(source: str | None, index: int, status: str) -> dict[str, Any]:
    """How every JSON record begins."""
    return {"format_version": FORMAT_VERSION, "source": source, "index": index, "status": status}


def own_versions() -> dict[str, str]:
    return {"ppp_sat": VERSION, "python": sys.version.split()[0], "numpy": np.__version__}


def _completion(tree: Phylogeny) -> Cells:
    below = np.zeros((len(tree.nodes), len(tree.species)), np.int8)
    for i, under in reversed(list(enumerate(children(tree)))):
        below[i] = below[under].any(axis=0)
        below[i, list(tree.nodes[i].species)] = 1
    events: list[list[int]] = [[] for _ in tree.characters]
    for i, node in enumerate(tree.nodes):
        for c in node.gains + node.losses:
            events[c].append(i)
    width = max([2, *map(len, events)])
    columns = np.zeros((len(events), width, len(tree.species)), np.int8)
    for c, nodes in enumerate(events):
        columns[c, : len(nodes)] = below[nodes]
    return columns.reshape(-1, len(tree.species)).T
