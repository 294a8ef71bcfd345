import json
import subprocess
import sys
from pathlib import Path

import pytest
from samples import CYCLE, FIGURE_2, PROGRAM, as_text

import ppp_sat
from ppp_sat.__main__ import main
from ppp_sat.cli.main import COMMANDS


@pytest.fixture(autouse=True)
def files(here):
    (here / "yes.txt").write_text(as_text(FIGURE_2))
    (here / "no.txt").write_text(as_text(CYCLE))
    (here / "bad.txt").write_text("0 1\n1 x\n")
    (here / "two.txt").write_text("4 4\n" + as_text(CYCLE) + "\n" + as_text([[1, 0, 0, 0]] * 4))


def test_the_example_says_what_was_read_the_verdict_the_solver_and_the_tree(cli):
    code, out, err = cli("solve", "--example")
    assert (code, err) == (0, "")
    assert all(
        words in out for words in ("5 species × 5 characters", "Tree found", "sat:cadical153", "└─ +", "−", "s5")
    )
    assert "\x1b" not in out
    assert "Reduction order: " in cli("solve", "--example", "--backend", "red-black").out


def test_all_matrices_are_tried_in_order_and_the_highest_code_wins(cli):
    code, out, err = cli("solve", "yes.txt", "bad.txt", "--json", "two.txt", "gone.txt", "--out", "all.json")
    records = [json.loads(line) for line in out.splitlines()]
    assert [(r["source"], r["index"], r["status"]) for r in records] == [
        ("yes.txt", 0, "found"),
        ("bad.txt", 0, "error"),
        ("two.txt", 0, "none"),
        ("two.txt", 1, "found"),
        ("gone.txt", 0, "error"),
    ]
    assert code == 2 and "bad.txt, line 2, column 2: 'x'" in err and "line 2" in records[1]["message"]
    assert [("tree" in record) for record in records] == [True, False, False, True, False]
    assert {"variables", "clauses", "rounds", "options", "versions", "seconds", "backend", "encoding"} < set(records[0])
    assert Path("all.json").read_text() == out
    assert cli("solve", "yes.txt", "no.txt").code == 1


def test_several_matrices_share_a_newick_file_and_get_numbered_tables(cli, here):
    code, _, err = cli("solve", "yes.txt", "two.txt", "--out", "t.nwk", "--out", "t.events.csv", "--out", "species.tsv")
    assert code == 1 and "no tree was written to t.1.events.csv" in err
    assert [line[:10] for line in (here / "t.nwk").read_text().splitlines()] == ["[matrix 0]", "[matrix 2]"]
    assert sorted(path.name for path in here.glob("*sv")) == [
        "0.species.tsv",
        "2.species.tsv",
        "t.0.events.csv",
        "t.2.events.csv",
    ]


def test_bad_input_does_not_overwrite_earlier_results(cli, here):
    (here / "r.json").write_text("earlier")
    assert cli("solve", "bad.txt", "--out", "r.json").code == 2
    assert (here / "r.json").read_text() == "earlier"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve", "no matrix was given"),
        ("solve yes.txt --example", "leave out"),
        ("solve --example --transpose", "leave out"),
        ("solve - -", "only once"),
        ("solve .", "cannot be read"),
        ("solve yes.txt --out t.xyz", ".nwk"),
        ("solve yes.txt --out nowhere/t.nwk", "folder does not exist"),
        ("solve yes.txt --show-matrix", "for pictures"),
        ("solve yes.txt --format vcf", "choose from nexus"),
        ("solve yes.txt --sheet A", "for workbooks"),
        ("solve two.txt --format cppp --header", "for tables"),
        ("solve yes.txt --ignore-column z", "no column"),
        ("solve yes.txt --present 2 --missing 2", "choose one"),
        ("solve yes.txt --text-encoding klingon", "unknown --text-encoding"),
        ("solve yes.txt --loss-cost 1", "unrecognized"),
        ("solve yes.txt --encoding nowhere:Mine", "cannot load"),
        ("solve yes.txt --encoding json:loads", "subclass"),
        ("fit yes.txt --cross-check", "cannot check"),
        ("convert yes.txt --to csv --out yes.txt", "also an input"),
        ("convert two.txt --to csv", "--index"),
        ("convert yes.txt --to xml", "choose from csv"),
        ("encode yes.txt --out f.cnf --fewest-losses", ".wcnf"),
        ("simulate --count 2", "add --out"),
        ("simulate --recombination 2", "no meaning"),
        ("simulate --species 99999999 --characters 999", "limit"),
        ("compare yes.txt --backends sat,z3", "unknown back end"),
        ("compare yes.txt --workers 2 --scheduler x", "leave one out"),
        ("compare yes.txt --out r.json", ".csv"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_refusals(cli, command, words):
    code, _, err = cli(*command.split())
    assert code == 2 and words in err


@pytest.mark.parametrize("command", COMMANDS)
def test_help(cli, command):
    code, out, _ = cli(command, "--help")
    assert code == 0 and f"usage: ppp-sat {command}" in out and command in cli("--help").out


def test_a_crash_is_exit_4_with_no_traceback(monkeypatch, capsys):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("sys.argv", ["ppp-sat", "solve", "--example"])
    monkeypatch.setattr("ppp_sat.jobs.job.build_nodes", lambda *_: 1 / 0)
    assert main() == 4
    err = capsys.readouterr().err
    assert "ZeroDivisionError" in err and "Traceback" not in err


def test_standard_input_and_an_ascii_locale():
    environment = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = subprocess.run([*PROGRAM, "solve", "-"], input="x,é\n猿,1\n".encode(), capture_output=True, env=environment)
    assert done.returncode == 0 and "+é: 猿" in done.stdout.decode()


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full and /dev/stdin")
def test_redirected_streams(here):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*PROGRAM, "solve", "--example"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "No space" in done.stderr
    (here / "m.csv").write_text("1,0\n")
    with open("m.csv") as matrix:
        assert subprocess.run([*PROGRAM, "solve", "-", "--out", "m.csv"], stdin=matrix).returncode == 2
    with pytest.raises(ppp_sat.InputError, match="also an input"):
        ppp_sat.write(ppp_sat.solve(ppp_sat.read("m.csv")), "m.csv")


def test_a_faulty_encoding_is_not_taken_for_a_plain_verdict(here):
    head = "from encoders import Encoding\nclass Own(Encoding):\n    def exclude(self, a, b): "
    for module, body, code, words in (("quits", "raise SystemExit(1)", 4, "fault"), ("no", "return [[-1]]", 1, "your")):
        (here / f"{module}.py").write_text(head + body)
        command = [*PROGRAM, "solve", "--example", "--encoding", f"{module}:Own"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == code and words in done.stdout + done.stderr


def test_a_solver_that_never_ran_gets_no_credit(cli, here):
    (here / "m.csv").write_text("1,0\n0,1\n")
    assert "not needed" in cli("solve", "m.csv").out and "not needed" not in cli("solve", "--example").out


def test_a_formula_has_no_more_loss_columns_than_species(cli, here):
    for losses in (4, 10**9):
        assert cli("encode", "no.txt", "--max-losses", losses, "--out", f"{losses}.cnf").code == 0
    assert (here / "4.cnf").read_text() == (here / f"{10**9}.cnf").read_text()


def test_solving_imports_nothing_heavy():
    done = subprocess.run([PROGRAM[0], "-X", "importtime", *PROGRAM[1:], "solve", "--example"], capture_output=True)
    assert done.returncode == 0 and b"pysat" in done.stderr
    assert not any(heavy in done.stderr for heavy in (b"ortools", b"matplotlib", b"openpyxl", b"pandas", b"msprime"))


def test_info(cli, here):
    (here / "m.txt").write_text(as_text([[*row, row[0], 1] for row in [*CYCLE, CYCLE[0]]]))
    record = json.loads(cli("info", "m.txt", "--json").out)
    expected = {"distinct_species": 4, "distinct_characters": 5, "conflicts": 6, "components": [[4, 4]], "unknown": 0}
    assert expected.items() <= record.items()
    assert "5 species × 6 characters, table format" in cli("info", "m.txt").out


def test_convert_says_what_it_read_and_what_it_cannot_keep(cli, here):
    (here / "m.csv").write_text("x,a,b\ny,0,NA\n")
    assert cli("convert", "m.csv", "--to", "csv") == (
        0,
        "species,a,b\ny,0,?\n",
        "m.csv: 1 species × 2 characters, 1 unknown, table format\n",
    )
    assert "no place for the names of characters" in cli("convert", "m.csv", "--to", "fasta", "--out", "m.fa").err
    assert (here / "m.fa").read_text() == ">y\n0?\n"


@pytest.mark.parametrize(
    "command",
    [
        "solve two.txt",
        "solve no.txt --max-losses 2 --never-lost c1",
        "explain no.txt",
        "fit no.txt",
        "fit no.txt --drop-characters",
    ],
)
def test_verify_accepts_what_the_commands_write(cli, here, command):
    cli(*command.split(), "--out", "r.json")
    code, out, _ = cli("verify", command.split()[1], "r.json")
    assert code == 0 and "verified" in out
    (here / "r.json").write_text(json.dumps(json.loads((here / "r.json").read_text().splitlines()[0]), indent=2))
    assert cli("verify", command.split()[1], "r.json").code == 0


@pytest.mark.parametrize(
    ("command", "spoil", "code"),
    [
        ("solve yes.txt", lambda r: r["tree"]["nodes"][-1]["losses"].clear(), 1),
        ("solve yes.txt", lambda r: r.update(losses=0), 1),
        ("solve yes.txt", lambda r: r.update(status="none", tree=None), 1),
        ("solve yes.txt", lambda r: r.update(index=3), 1),
        ("solve yes.txt", lambda r: r["species"].reverse(), 1),
        ("solve yes.txt", lambda r: r["options"].update(max_losses=0), 1),
        ("solve yes.txt", lambda r: r["options"].update(never_lost=r["characters"]), 1),
        ("solve yes.txt", lambda r: r.update(dropped=[0]), 1),
        ("fit no.txt", lambda r: r.update(cost=0), 1),
        ("fit no.txt", lambda r: r.update(bound=2), 1),
        ("fit no.txt", lambda r: r.update(flips=[]), 1),
        ("fit no.txt", lambda r: r["flips"].append([9, 9]), 1),
        ("explain no.txt", lambda r: r["obstruction"]["species"].pop(), 1),
        ("explain no.txt", lambda r: r.update(obstruction={}), 1),
        ("solve yes.txt", lambda r: r.update(obstruction={}), 1),
        ("fit no.txt", lambda r: r.update(bound=0), 1),
        ("fit no.txt", lambda r: r["options"].update(never_lost_cells=[[True, True]]), 1),
        ("fit no.txt", lambda r: r.update(bound=float("nan")), 2),
        ("fit no.txt", lambda r: r.update(cost=10**400), 2),
        ("solve yes.txt", lambda r: r.update(status="unknown"), 2),
        ("solve yes.txt", lambda r: r.update(format_version=99), 2),
        ("solve yes.txt", lambda r: r["tree"]["nodes"][1].update(gains="a"), 2),
        ("solve yes.txt", lambda r: r.clear(), 2),
    ],
)
def test_verify_refuses_a_spoiled_result(cli, here, command, spoil, code):
    record = json.loads(cli(*command.split(), "--json").out)
    spoil(record)
    (here / "r.json").write_text(json.dumps(record))
    assert cli("verify", command.split()[1], "r.json").code == code


def test_verify_from_python(cli, here):
    cli("solve", "two.txt", "yes.txt", "--out", "r.json")
    assert ppp_sat.verify(ppp_sat.read("two.txt", index=1), "r.json")
    assert not ppp_sat.verify(FIGURE_2[::-1], ppp_sat.solve(FIGURE_2))
    (here / "r.json").write_text("\n\n{oops")
    with pytest.raises(ppp_sat.InputError, match="line 3: not JSON"):
        ppp_sat.verify(FIGURE_2, "r.json")
