"""Time limits and Ctrl-C. The waits are generous: they catch a hang, and measure nothing."""

import json
import os
import signal
import subprocess
import sys

import pytest
from samples import PROGRAM, as_text, random_cells

import ppp_sat
from ppp_sat.backends.refine import Refinement
from ppp_sat.backends.sat import SOLVERS
from ppp_sat.clock import Clock, TimeUp

# With twelve losses allowed, this is far beyond every solver.
HARD = random_cells(0, (70, 70), (20, 20))
HARD_FLAGS = ["--max-losses", "12"]
SLEEPER = f"dimacs:{sys.executable} -c 'import time; time.sleep(600)'"
IMPATIENT = (
    "import sys, ppp_sat.cli.console as c; c.FIRST_LOG_LINE = 1; from ppp_sat.__main__ import main; sys.exit(main())"
)


@pytest.mark.parametrize("backend", [*(f"sat:{name}" for name in SOLVERS), "cp-sat", SLEEPER])
def test_time_running_out_is_never_a_verdict(backend):
    result = ppp_sat.solve(HARD, backend=backend, max_losses=12, time_limit=0.4)
    assert (result.status, result.tree) == ("unknown", None)


@pytest.mark.parametrize("command", ["solve", "solve --eager", "solve --backend red-black", "explain"])
def test_exit_3(cli, command):
    code, out, _ = cli(*command.split(), "--example", "--time-limit", "1e-9")
    assert code == 3 and "Time ran out" in out and "No tree" not in out


@pytest.mark.parametrize("backend", ["sat", "cp-sat"])
@pytest.mark.parametrize("stop", [TimeUp, KeyboardInterrupt])
def test_fewest_losses_keeps_its_first_tree(monkeypatch, backend, stop):
    solve = Refinement.solve

    def once(self, *assumptions):
        if getattr(self, "used", False):
            raise stop
        self.used = True
        return solve(self, *assumptions)

    monkeypatch.setattr(Refinement, "solve", once)
    result = ppp_sat.solve(ppp_sat.simulate(model="chain").matrix, fewest_losses=True, backend=backend)
    assert (result.status, result.optimal, result.interrupted) == ("found", False, stop is KeyboardInterrupt)
    assert result.bound < result.losses


def test_an_inner_clock_never_outlasts_the_outer():
    with pytest.raises(TimeUp):
        Clock(1e-9).within(1000).check()


def interrupted(here, *words):
    """Press Ctrl-C once the program has shown a sign of life."""
    (here / "hard.txt").write_text(as_text(HARD))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([PROGRAM[0], "-c", IMPATIENT, *words, "--json"], **pipes) as child:
        try:
            assert any(" s: " in line for line in child.stderr)
            os.killpg(child.pid, signal.SIGINT)
            out, err = child.communicate(timeout=30)
        finally:
            child.kill()
    assert child.returncode == 130 and "Traceback" not in err
    return out


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("backend", ["sat", "sat:glucose4", "sat:kissat404", "cp-sat", SLEEPER])
def test_ctrl_c_is_exit_130_and_keeps_earlier_results(here, backend):
    (here / "easy.txt").write_text("1 0\n")
    out = interrupted(here, "solve", "easy.txt", "hard.txt", *HARD_FLAGS, "--backend", backend, "--out", "r.json")
    assert json.loads(out)["source"] == "easy.txt" and (here / "r.json").read_text() == out


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_keeps_the_best_fit(here):
    record = json.loads(interrupted(here, "fit", "hard.txt", "--time-limit", "600", "--out", "t.nwk"))
    assert record["interrupted"] and not record["optimal"] and ppp_sat.verify(HARD, record)
    assert (here / "t.nwk").exists()
