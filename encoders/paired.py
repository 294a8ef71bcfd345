"""`paired`: the paper's extended matrix taken literally, with a variable for each `?`."""

from encoders.witness import Witness


class Paired(Witness):
    """As `witness`, but the two entries of a (?,?) pair are tied by pairing clauses."""

    pairs_share_a_variable = False
