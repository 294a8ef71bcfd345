"""The formats of matrices, by name."""

from functools import partial

from ppp_sat.formats import counted, fasta, ms, nexus, phylip, table
from ppp_sat.formats.base import Format, Writer

# A file gets the first format that recognises it.
FORMATS: dict[str, Format] = {
    "nexus": nexus.NEXUS,
    "fasta": fasta.FASTA,
    "sphyr": counted.SPHYR,
    "ms": ms.MS,
    "phylip": phylip.PHYLIP,
    "cppp": counted.CPPP,
    "rtab": table.RTAB,
    "counts": table.COUNTS,
    "table": table.TABLE,
    "scite": table.SCITE,
    "sifit": table.SIFIT,
    "sasc": table.SASC,
}

WRITERS: dict[str, Writer] = {
    "csv": Writer(partial(table.write_table, delimiter=",")),
    "tsv": Writer(partial(table.write_table, delimiter="\t")),
    "sphyr": Writer(counted.write_sphyr, drops=("species", "characters")),
    "phylip": Writer(phylip.write_phylip, drops=("characters",)),
    "nexus": Writer(nexus.write_nexus),
    "fasta": Writer(fasta.write_fasta, drops=("characters",)),
}
