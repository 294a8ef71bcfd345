"""Short labels for lists of names."""

from collections.abc import Sequence

from ppp_sat.phylogeny import Phylogeny

GAIN, LOSS = "+", "−"


def listed(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """The first few names, and how many more there are."""
    if len(names) <= most:
        return separator.join(names)
    return f"{separator.join(names[:most])} and {len(names) - most:,} more"


def events(tree: Phylogeny, sign: str, characters: Sequence[int], most: int) -> str:
    """Such as "+a +b and 3 more"."""
    return listed([sign + tree.characters[c] for c in characters], most, " ")


def group(tree: Phylogeny, species: Sequence[int], most: int) -> str:
    """Equal species with their count, such as "a, b, … (×12)"."""
    names = [tree.species[s] for s in species[:most]] + ["…"] * (len(species) > most)
    return ", ".join(names) + (f" (×{len(species):,})" if len(species) > 1 else "")
