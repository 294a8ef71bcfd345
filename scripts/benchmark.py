"""Time whole processes side by side, and report ratios. Everything but the peer's rows is generated here."""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

OURS = [sys.executable, "-m", "ppp_sat"]
PEER_SECONDS = 30

Command = list[str | Path]


class Measured(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def once(command: Command, limit: float = 600) -> Measured:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    (timer := threading.Timer(limit, child.kill)).start()
    try:
        _, status, usage = os.wait4(child.pid, 0)
    finally:
        timer.cancel()
    seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, 1) and seconds < limit:
        sys.exit(f"exit {child.returncode} from {' '.join(map(str, command[:6]))}")
    return Measured(min(seconds, limit), usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def best_of(repeats: int, *commands: Command) -> list[Measured]:
    """The commands take turns, so that a busy spell slows them alike."""
    rounds = [[once(command) for command in commands] for _ in range(repeats)]
    return [min(column) for column in zip(*rounds)]


def solving(folder: Path, *files: Path) -> Command:
    return [*OURS, "solve", *files, "--out", folder / "trees.json"]


def simulated(folder: Path, model: str, n: int, m: int) -> Path:
    path = folder / f"{model}-{n}x{m}.txt"
    once([*OURS, "simulate", "--model", model, "--species", str(n), "--characters", str(m), "--out", path])
    return path


def repeated(path: Path, rows: int, columns: int) -> Path:
    lines = path.read_text().splitlines()[2:]
    with open(copy := path.with_name(f"repeated-{rows}x{columns}.txt"), "w") as file:
        for _ in range(rows):
            file.writelines(" ".join([line] * columns) + "\n" for line in lines)
    return copy


def own_figures(folder: Path, repeats: int) -> None:
    ours, imports = best_of(5 * repeats, [*OURS, "solve", "--example"], [OURS[0], "-c", "import numpy, pysat.solvers"])
    print(f"solve --example: {ours}; {ours.seconds / imports.seconds:.2f}× importing numpy and pysat.solvers")

    small, large = best_of(repeats, *(solving(folder, simulated(folder, "lineages", n, n)) for n in (1000, 3000)))
    print(f"lineages 1000×1000: {small}\nlineages 3000×3000: {large}; {large.seconds / small.seconds:.1f}× as long")

    base = simulated(folder, "lineages", 100, 100)
    for what, copies in (("rows", [(200, 1), (2000, 1)]), ("columns", [(1, 200), (1, 2000)])):
        few, many = best_of(repeats, *(solving(folder, repeated(base, *times)) for times in copies))
        ratios = f"{many.seconds / few.seconds:.1f}× the time, {many.megabytes / few.megabytes:.1f}× the memory"
        print(f"20,000 → 200,000 {what}: {few} → {many}; {ratios}")
    print(f"100,000×1,000 as a plain table: {once(solving(folder, repeated(base, 1000, 10)))}")


def paper_sizes() -> None:
    import ppp_sat

    ppp_sat.solve([[1, 0], [1, 1], [0, 1]])
    for n in (50, 100, 200, 500, 1000):
        made = (ppp_sat.simulate(model="lineages", species=n, characters=15, seed=seed) for seed in range(50))
        seconds = [ppp_sat.solve(simulation.matrix).seconds for simulation in made]
        print(f"{n}×15, mean of 50 in one process: {1000 * sum(seconds) / len(seconds):.1f} ms")


def against_peer(folder: Path, name: str, files: list[Path], peer: Path | None, repeats: int) -> None:
    """We take all the files in one call. The peer takes one at a time, in the only format that it reads."""
    (ours,) = best_of(repeats, solving(folder, *files))
    if peer is None:
        print(f"{name}: {ours}")
        return
    inputs = []
    for i, path in enumerate(files):
        with open(path, "rb") as file:
            is_sphyr = b"#" in file.readline(100) and path.suffix != ".gz"
        inputs.append(path if is_sphyr else folder / f"peer-{i}.txt")
        if not is_sphyr:
            once([*OURS, "convert", path, "--to", "sphyr", "--out", inputs[-1]])
    totals: list[float] = []
    while len(totals) < repeats and sum(totals) < PEER_SECONDS / 3:
        totals.append(
            sum(once([peer, path, folder / "peer.out", "0", "0", "1"], PEER_SECONDS).seconds for path in inputs)
        )
    print(f"{name}: {ours}; Dolphyin {min(totals):.2f} s, {min(totals) / ours.seconds:.1f}× as long", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--dolphyin", type=Path, metavar="PATH", help=f"its binary; a run is ended after {PEER_SECONDS} s"
    )
    parser.add_argument("--matrices", type=Path, metavar="FOLDER", help="time each of its files")
    parser.add_argument("--batch", type=Path, metavar="FOLDER", help="time all of its files in one call")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="take the best of so many (default 3)")
    arguments = parser.parse_args()
    for path in filter(None, (arguments.dolphyin, arguments.matrices, arguments.batch)):
        if not path.exists():
            parser.error(f"{path} does not exist")
    peer, repeats = arguments.dolphyin and arguments.dolphyin.resolve(), max(arguments.repeats, 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if arguments.batch:
            files = sorted(arguments.batch.iterdir())
            against_peer(folder, f"{len(files)} files in one call", files, peer, repeats)
        if arguments.matrices:
            for path in sorted(arguments.matrices.iterdir()):
                against_peer(folder, path.name, [path], peer, repeats)
        elif peer and not arguments.batch:
            for model in ("bushy", "lineages", "chain"):
                against_peer(folder, f"{model} 200×200", [simulated(folder, model, 200, 200)], peer, repeats)
        if not (arguments.batch or arguments.matrices):
            own_figures(folder, repeats)
            paper_sizes()


if __name__ == "__main__":
    main()
