import pytest

import ppp_sat
from ppp_sat.options import none_named

NAMES = ["AF325528.1_Lumpy", "KT438550.1_Sheeppox", "TP53 p.R175H", "TP53 p.P72R", "KRAS", ""]


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("KT438550.1", "did you mean 'KT438550.1_Sheeppox'?"),
        ("KT43855O", "did you mean 'KT438550.1_Sheeppox'?"),
        ("lumpy", "did you mean 'AF325528.1_Lumpy'?"),
        ("tp53", "did you mean 'TP53 p.R175H' or 'TP53 p.P72R'?"),
        ("KRSA", "did you mean 'KRAS'?"),
        ("zzz", f"there are {', '.join(NAMES[:-1])}"),
        ("", f"there are {', '.join(NAMES[:-1])}"),
    ],
)
def test_the_near_names_are_offered(typed, hint):
    assert none_named("gene", typed, NAMES) == f"no gene is named {typed!r} ({hint})"


@pytest.mark.parametrize(
    ("flag", "meant"),
    [
        *((flag, "Mus musculus") for flag in ("--outgroup", "--ignore-species")),
        *((flag, "Musashi") for flag in ("--germline", "--never-lost", "--ignore-column", "--name-column")),
    ],
)
def test_every_flag_offers_them(cli, here, flag, meant):
    (here / "m.csv").write_text("name,Notch,Musashi\nHomo,1,0\nMus musculus,1,1\n")
    code, _, err = cli("infer", "m.csv", flag, "mus")
    assert code == 2 and f"{flag}: no " in err and f"(did you mean {meant!r}?)" in err


def test_an_underscore_stands_for_a_space_in_a_character_too():
    matrix = ppp_sat.Matrix([[1, 0], [1, 1]], characters=["TP53 p.P72R", "b"])
    assert ppp_sat.solve(matrix, never_lost="TP53_p.P72R").options["never_lost"] == ["TP53 p.P72R"]
