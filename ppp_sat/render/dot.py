"""Graphviz's DOT language."""

from collections.abc import Iterable

from ppp_sat.phylogeny import Phylogeny
from ppp_sat.render.labels import GAIN, LOSS, events, group

MOST_NAMES = 12


def dot(tree: Phylogeny) -> str:
    """An edge with a loss is dashed, so that it stands out without colour."""
    lines = [
        "digraph phylogeny {",
        '  rankdir=LR; node [shape=box, style=rounded, fontname="Helvetica"]; edge [fontname="Helvetica"];',
    ]
    for i, node in enumerate(tree.nodes):
        look = f"label={_label([group(tree, node.species, MOST_NAMES)])}" if node.species else "shape=point"
        lines.append(f"  n{i} [{look}];")
        if node.parent is not None:
            label = _label([events(tree, GAIN, node.gains, MOST_NAMES), events(tree, LOSS, node.losses, MOST_NAMES)])
            lines.append(f"  n{node.parent} -> n{i} [label={label}{', style=dashed' if node.losses else ''}];")
    return "\n".join([*lines, "}\n"])


def _label(lines: Iterable[str]) -> str:
    """Graphviz expands backslashes and entities even inside quotes."""
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines if line)
    return '"' + "\\n".join(escaped) + '"'
