"""Encodings of IP-PP: arrays in, clauses out. Nothing here knows a solver or a file."""

from encoders.ancestor import Ancestor, MergedAncestor, TransitiveAncestor
from encoders.base import Encoding
from encoders.column import FALSE, TRUE, Clause, Column
from encoders.direct import Direct
from encoders.instance import Instance
from encoders.merged import Merged
from encoders.ordered import OrderedAncestor, OrderedWitness
from encoders.paired import Paired
from encoders.witness import Witness

__all__ = ["FALSE", "TRUE", "Clause", "Column", "Encoding", "Instance"]

ENCODINGS: dict[str, type[Encoding]] = {
    "direct": Direct,
    "paired": Paired,
    "witness": Witness,
    "merged": Merged,
    "ancestor": Ancestor,
    "ancestor+merged": MergedAncestor,
    "ancestor+ordered": OrderedAncestor,
    "ancestor+transitive": TransitiveAncestor,
    "witness+ordered": OrderedWitness,
}
