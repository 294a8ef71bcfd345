"""Trees and small tables for a terminal."""

import unicodedata
from collections.abc import Iterator, Sequence

from ppp_sat.matrix import Nouns, count, listed
from ppp_sat.phylogeny import children
from ppp_sat.render import labels
from ppp_sat.render.labels import GAIN, HOMOZYGOUS_KEY, LOSS, UNSETTLED
from ppp_sat.render.scene import Scene

MAX_NODES = 60
LARGEST_SHOWN = 5


def text_tree(scene: Scene) -> str:
    """A line for each node, or a summary if that would not fit on a screen or two."""
    tree = scene.tree
    if len(tree.nodes) > MAX_NODES:
        return "\n".join(_summary(scene))
    below = children(tree)
    lines = []
    stack = [(0, "", "")]
    while stack:
        i, branch, indent = stack.pop()
        lines.append(branch + _line(scene, i))
        for child in reversed(below[i]):
            last = child == below[i][-1]
            stack.append((child, indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  ")))
    return "\n".join([*lines, *[HOMOZYGOUS_KEY] * any(tree.homozygous or ()), *_key(scene)])


def _line(scene: Scene, i: int) -> str:
    tree, doubt = scene.tree, scene.doubt
    events = " ".join(filter(None, labels.edge_words(tree, i, doubt, 6, counted=scene.counted)))
    support, length, species = doubt.branch_label(i), labels.edge_length(tree, i), tree.nodes[i].species
    edge = f"[{support}] " * bool(support) + (events or ("no change" if i else "root"))
    edge += "" if length is None else f", length {length:g}"
    who = _clone(scene, i) if _is_of_clones(scene) else labels.group(tree, species, 4, doubt)
    names = ", ".join(filter(None, [labels.node_name(tree, i), who]))
    return edge + f": {names}" * bool(names)


def _is_of_clones(scene: Scene) -> bool:
    """The names of many cells, or of rows that are as noisy, say less than their number."""
    return scene.figure == "clones" and (scene.doubt.branches is not None or scene.nouns != Nouns())


def _clone(scene: Scene, i: int) -> str:
    if not (species := scene.tree.nodes[i].species):
        return f"node {i}" * bool(i)
    size = f"{count(len(species), scene.nouns.row)} ({labels.share(len(species) / len(scene.tree.species))})"
    place = scene.doubt.place(species)
    return f"{size}, node {i}" + ("" if place is None else f", place {labels.chance(place)}")


def _key(scene: Scene) -> Iterator[str]:
    doubt, counted, nouns = scene.doubt, scene.counted, scene.nouns
    if counted:
        yield f"{GAIN} and {LOSS} count the {nouns.columns} gained and lost; --out tree.events.csv names them."
    if doubt.branches is not None:
        losses = f" ({UNSETTLED}) counts doubtful losses," if counted else " (of a lost allele),"
        losses *= bool(scene.tree.losses) or any(doubt.homozygous)
        yield f"Support, from 0 to 1: [of the branch],{losses} and of the place of its {nouns.rows}, on average."
    if key := doubt.clade_key():
        yield f"In brackets is {key} of each clade."
    if doubt.has_ties:
        some = f"; (2{UNSETTLED}) means two of those counted" * counted
        yield f"{UNSETTLED} marks events, and [{UNSETTLED}] a branch, that may differ in an equally good tree{some}."


def _summary(scene: Scene) -> Iterator[str]:
    tree = scene.tree
    depth = [0] * len(tree.nodes)
    for i, node in enumerate(tree.nodes[1:], 1):
        depth[i] = depth[node.parent or 0] + 1
    tips = sum(not below for below in children(tree))
    yield f"The tree has {count(len(tree.nodes), 'node')}, {count(tips, 'tip')} and depth {max(depth):,}."
    if _is_of_clones(scene):
        yield "Its largest clones, each with the events of its own branch:"
        by_size = sorted((-len(node.species), i) for i, node in enumerate(tree.nodes) if node.species)
        yield from (f"  {_line(scene, i)}" for _, i in by_size[:LARGEST_SHOWN])
    for heading, events in (("Lost", [node.losses for node in tree.nodes]), ("Homozygous somewhere", tree.homozygous)):
        if names := [tree.characters[c] for c in sorted(set().union(*events or ()))]:
            yield f"{heading}: {listed(names, 8)}."
    yield "It is too large to print; --out tree.html or tree.svg shows it, and tree.events.csv lists its events."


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
