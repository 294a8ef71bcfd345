"""Trees and small tables for a terminal."""

import unicodedata
from collections.abc import Sequence

from ppp_sat.matrix import count
from ppp_sat.phylogeny import Phylogeny, children
from ppp_sat.render.labels import GAIN, LOSS, events, group, listed

MAX_NODES = 60


def text_tree(tree: Phylogeny) -> str:
    """A line for each node, or a summary if that would not fit on a screen or two."""
    if len(tree.nodes) > MAX_NODES:
        return _summary(tree)
    below = children(tree)
    lines = []
    stack = [(0, "", "")]
    while stack:
        i, branch, indent = stack.pop()
        node = tree.nodes[i]
        label = " ".join(filter(None, [events(tree, GAIN, node.gains, 6), events(tree, LOSS, node.losses, 6)]))
        lines.append(branch + (label or "root") + (f": {group(tree, node.species, 4)}" if node.species else ""))
        for child in reversed(below[i]):
            last = child == below[i][-1]
            stack.append((child, indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  ")))
    return "\n".join(lines)


def _summary(tree: Phylogeny) -> str:
    depth = [0] * len(tree.nodes)
    for i, node in enumerate(tree.nodes[1:], 1):
        depth[i] = depth[node.parent or 0] + 1
    tips = sum(not below for below in children(tree))
    lost = [tree.characters[c] for c in sorted({c for node in tree.nodes for c in node.losses})]
    return (
        f"The tree has {count(len(tree.nodes), 'node')}, {count(tips, 'tip')} and depth {max(depth):,}."
        + (f"\nLost: {listed(lost, 8)}." if lost else "")
        + "\nIt is too large to print; --out tree.svg draws it, and --out tree.events.csv lists its events."
    )


def text_table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first `left` columns are set flush left, and the others flush right."""
    widths = [max(map(_width, column)) for column in zip(*rows)]
    lines = []
    for row in rows:
        pads = [" " * (width - _width(text)) for text, width in zip(row, widths)]
        lines.append("  ".join(text + pad if i < left else pad + text for i, (text, pad) in enumerate(zip(row, pads))))
    return "\n".join(line.rstrip() for line in lines)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
