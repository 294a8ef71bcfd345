"""Check a result against its matrix."""

import json
import math
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from encoders import Instance
from encoders.bitsets import members
from ppp_sat.errors import InputError
from ppp_sat.exact.backends import with_backend
from ppp_sat.exact.backends.red_black import beyond_red_black
from ppp_sat.exact.objective import Objective
from ppp_sat.exact.pipeline import Pipeline
from ppp_sat.jobs.fit import changes
from ppp_sat.matrix import Matrix, as_matrix
from ppp_sat.options import ANY, LEAST, CopyNumbers, Options
from ppp_sat.outputs.stored import Stored, StoredTies, parse_result, read_results
from ppp_sat.phylogeny import Phylogeny
from ppp_sat.result import Result
from ppp_sat.runtime.clock import Clock, TimeUp
from ppp_sat.runtime.files import PathLike
from ppp_sat.steps.given_tree import given_tree
from ppp_sat.steps.job import copy_numbers
from ppp_sat.trees.build import most_losses
from ppp_sat.trees.markers import with_outgroup
from ppp_sat.trees.place import place
from ppp_sat.trees.replay import Mismatch, check_clades, check_germline, check_tree, clades, replay
from ppp_sat.trees.rooting import tidied
from ppp_sat.trees.splitting import some_clades

ORACLE_CELLS = 10_000
"""Up to this size the red-black search decides a "none" afresh. It may be slow to refute more."""


@dataclass(frozen=True)
class Verification:
    """True exactly when the result is right."""

    ok: bool
    message: str

    def __bool__(self) -> bool:
        return self.ok


class _Asked(NamedTuple):
    instance: Instance
    given: Phylogeny | None
    outgroup: tuple[int, ...]

    def check(
        self, tree: Phylogeny, matrix: Matrix, flips: Collection[tuple[int, int]] = (), dropped: Collection[int] = ()
    ) -> None:
        check_tree(tree, matrix, self.instance.max_losses, self.instance.never_lost, flips, dropped)
        check_clades(tree, self.given, self.outgroup)


def verify(
    matrix: Any,
    result: Result | Mapping[str, Any] | PathLike,
    *,
    tree: Any = None,
    copy_number: Any = None,
    groups: Any = None,
    group_column: str | None = None,
    skip_unmatched: bool = False,
    time_limit: float | None = None,
) -> Verification:
    """Check a Result, its JSON object, or a file of them, under the options that it records.

    A tree is replayed. A "none", or its obstruction, is decided afresh. That a tree is optimal is
    checked only if it was given. With `tree`, the result must also be on that very tree. With
    `copy_number`, it must also hold under those copy numbers. Past `time_limit` the answer is
    neither true nor false, so TimeoutError is raised.
    """
    matrix, copies = as_matrix(matrix), copy_numbers(copy_number, groups, group_column, skip_unmatched)
    if isinstance(result, str | os.PathLike):
        saved = results_for(matrix.source, read_results(os.fspath(result)))
        saved = [stored for stored in saved if stored.index == matrix.index or len(saved) == 1]
        if len(saved) != 1:
            raise InputError(f"{result} has {len(saved)} results for this matrix; pass one of its JSON objects")
        stored = saved[0]
    else:
        stored = parse_result(json.loads(result.to_json()) if isinstance(result, Result) else result)
    try:
        return verify_stored(matrix, stored, Clock(Options(time_limit=time_limit).time_limit), tree, copies)
    except TimeUp:
        raise TimeoutError("time ran out before the result was checked; raise time_limit") from None


def results_for(source: str | None, results: list[Stored]) -> list[Stored]:
    """Those of one file: by its path, or else its name, or else all if they are of a single file."""
    same_path = [stored for stored in results if stored.source == source]
    same_name = [
        stored for stored in results if os.path.basename(stored.source or "") == os.path.basename(source or "")
    ]
    for candidates in (same_path, same_name, results):
        if len({stored.source for stored in candidates}) == 1:
            return candidates
    raise InputError(f"the results are for several files, and none is {source}; give the path as it was typed then")


def verify_stored(
    matrix: Matrix, stored: Stored, clock: Clock, tree: Any = None, copies: CopyNumbers | None = None
) -> Verification:
    if stored.status not in ("found", "none"):
        raise InputError(f"the result's status is {stored.status!r}, so it has no answer to verify; solve again")
    try:
        for what, theirs, ours in (
            ("species", stored.species, matrix.species),
            ("characters", stored.characters, matrix.characters),
        ):
            if theirs is not None and theirs != ours:
                raise Mismatch(f"the result names other {what} than the matrix; is it read with the same flags?")
        outgroup = Options(outgroup=stored.options.get("outgroup")).outgroup_in(matrix)
        asked = _Asked(_instance(matrix, stored, copies), _given(matrix, stored, outgroup, tree), outgroup)
        under = f"under the copy numbers in {copies.source}, " if copies else ""
        check = _check_tree if stored.status == "found" else _check_none
        return Verification(True, under + check(matrix, stored, asked, clock))
    except Mismatch as mismatch:
        return Verification(False, str(mismatch))


def _instance(matrix: Matrix, stored: Stored, copies: CopyNumbers | None) -> Instance:
    """A tree must obey both the recorded copy numbers and those given now. A "none" may rely only on the latter."""
    recorded = stored.options
    most = recorded.get("max_losses", 1)
    options = Options(
        max_losses=ANY if most == LEAST else most, never_lost=recorded.get("never_lost"), copy_number=copies
    )
    instance = options.instance(matrix)
    if not (cells := recorded.get("never_lost_cells")) or (
        copies and recorded.get("copy_number") and stored.status == "none"
    ):
        return instance
    barred = np.zeros(matrix.cells.shape, np.bool_) if instance.never_lost is None else instance.never_lost.copy()
    _check_cells(cells if isinstance(cells, list) else [cells], matrix, "never_lost_cells")
    barred[tuple(zip(*cells))] = True
    return replace(instance, never_lost=barred)


def _given(matrix: Matrix, stored: Stored, outgroup: tuple[int, ...], tree: Any) -> Phylogeny | None:
    """The tree that the result says that it was given, which must be `tree` if that is known."""
    if stored.given is None:
        if stored.options.get("tree") or tree is not None:
            raise Mismatch("it holds no given tree")
        return None
    given = Phylogeny(stored.given, matrix.species, matrix.characters)
    replay(given, 0)
    given = tidied(given)
    check_clades(given, None if tree is None else given_tree(tree, matrix, outgroup).tree, outgroup)
    return given


def _check_tree(matrix: Matrix, stored: Stored, asked: _Asked, clock: Clock) -> str:
    if stored.nodes is None:
        raise Mismatch('the status is "found", but there is no tree')
    if stored.obstruction is not None:
        raise Mismatch('the status is "found", but there is an obstruction')
    _check_cells(stored.flips, matrix, "flips")
    _check_numbers(stored.dropped, len(matrix.characters), "dropped")
    tree = Phylogeny(stored.nodes, matrix.species, matrix.characters, homozygous=stored.homozygous)
    flips = [(s, c) for s, c in stored.flips]
    asked.check(tree, matrix, flips, stored.dropped)
    check_germline(tree, [c for c, name in enumerate(matrix.characters) if name in stored.germline])
    if stored.losses not in (None, tree.losses):
        raise Mismatch(f"it reports {stored.losses} losses, but its tree has {tree.losses}")
    if stored.least_max_losses or stored.options.get("max_losses") == LEAST:
        _check_ends(tree, stored)
    cost: float = tree.losses
    objective = None
    if stored.cost is not None or (flips and not stored.inferred) or stored.dropped:
        objective = Objective(**{f.name: stored.options[f.name] for f in fields(Objective) if f.name in stored.options})
        cost = objective.cost(matrix, flips, stored.dropped, tree.losses)
        if math.isinf(cost):
            raise Mismatch("it changes the matrix in a way that its options forbid")
        if stored.cost is None or not math.isclose(cost, stored.cost, rel_tol=1e-9, abs_tol=1e-3):
            raise Mismatch(f"it reports the cost {stored.cost}, but its tree costs {cost:g}")
    if stored.bound is not None and stored.bound > cost + 1e-3:
        raise Mismatch(f"its lower bound, {stored.bound:g}, is above what its own tree achieves")
    if stored.optimal and stored.bound is not None and stored.bound < cost - 1e-3:
        raise Mismatch(f"it is called optimal, but its lower bound is only {stored.bound:g}")
    message = "the tree spells the matrix" + (", with the changes that it lists" if flips or stored.dropped else "")
    message += ", and has the given clades" * bool(asked.given)
    message += ", and keeps the outgroup apart" * bool(asked.outgroup)
    if stored.ties is not None:
        _check_ties(matrix, tree, stored.ties, asked)
        return f"{message}; its tied trees differ only where it says (optimality and other trees are not checked)"
    if stored.least_max_losses and asked.given is not None:
        best = place(asked.given, asked.instance, clock).tree
        if best is None or most_losses(best) < stored.least_max_losses.low:
            raise Mismatch("the given tree allows a limit below its low end")
        return f"{message}; no lower limit fits that tree"
    if stored.least_max_losses:
        return f"{message}, and keeps to the high end (the low end is not checked)"
    if stored.optimal and asked.given is not None:
        if (least := _least_cost(matrix, asked.given, asked.instance, objective, clock)) < cost - 1e-3 - 1e-6 * cost:
            raise Mismatch(f"it is called optimal, but the given tree allows {least:g}")
        return f"{message}; it is optimal on that tree"
    return message + (" (that it is optimal is not checked)" if stored.optimal else "")


def _check_ends(tree: Phylogeny, stored: Stored) -> None:
    if stored.least_max_losses is None:
        raise Mismatch("it was asked for the least limit on losses, but reports none")
    low, high = stored.least_max_losses
    if high != most_losses(tree):
        raise Mismatch(f"its high end is {high}, but its tree loses a character up to {most_losses(tree)} time(s)")
    if low > high or stored.optimal != (low == high):
        raise Mismatch(f"it is {'' if stored.optimal else 'not '}called optimal, but its ends are {low} and {high}")


def _least_cost(
    matrix: Matrix, given: Phylogeny, instance: Instance, objective: Objective | None, clock: Clock
) -> float:
    costs = None if objective is None else objective.prices(matrix, instance.max_losses).costs
    if (best := place(given, replace(instance, costs=costs), clock).tree) is None:
        return math.inf
    if objective is None:
        return best.losses
    return objective.cost(matrix, *changes(matrix, replay(best, instance.max_losses)[0], objective), best.losses)


def _check_ties(matrix: Matrix, tree: Phylogeny, ties: StoredTies, asked: _Asked) -> None:
    _check_cells(ties.unsettled, matrix, "ties.unsettled")
    _check_numbers(ties.branches, len(tree.nodes), "ties.branches")
    for characters in (ties.gains, ties.losses):
        _check_numbers(characters, len(matrix.characters), "the characters of ties")
    unsettled = np.zeros(matrix.cells.shape, np.bool_)
    unsettled[[s for s, _ in ties.unsettled], [c for _, c in ties.unsettled]] = True
    if (unsettled & (matrix.cells == 1)).any():
        raise Mismatch("it calls a 1 unsettled, which is present in every tree")
    if set(np.flatnonzero(unsettled.any(axis=0)).tolist()) != {*ties.gains, *ties.losses}:
        raise Mismatch("its unsettled gains and losses are not those of its unsettled entries")
    if ties.total is not None and ties.total < 1 + bool(ties.branches):
        raise Mismatch(f"it counts {ties.total} best trees, which is too few")
    present, lost = replay(tree, asked.instance.max_losses)
    settled = [clade for i, clade in enumerate(clades(tree)) if clade.bit_count() > 1 and i not in ties.branches]
    for nodes in ties.trees:
        asked.check(other := Phylogeny(nodes, matrix.species, matrix.characters), matrix)
        if other.losses != tree.losses:
            raise Mismatch(f"a tied tree has {other.losses} losses, not {tree.losses}")
        also_present, also_lost = replay(other, asked.instance.max_losses)
        if (((also_present != present) | (also_lost != lost)) & ~unsettled).any():
            raise Mismatch("a tied tree differs in an entry that is called settled")
        # Equal species always count as a clade.
        if any(_has_different_rows(matrix, clade) for clade in set(settled) - set(clades(other))):
            raise Mismatch("a tied tree lacks a branch that is called settled")


def _has_different_rows(matrix: Matrix, clade: int) -> bool:
    rows = matrix.cells[list(members(clade))]
    return bool((rows != rows[0]).any())


def _check_none(matrix: Matrix, stored: Stored, asked: _Asked, clock: Clock) -> str:
    def has_tree(part: Instance) -> bool:
        if stored.options.get("max_losses") == LEAST:
            return some_clades(part, clock) is not None
        oracle = part.cells.size <= ORACLE_CELLS and not beyond_red_black(part)
        options = Options(backend="red-black") if oracle else with_backend(Options(), part)
        return Pipeline(options, part).has_tree(part, clock)

    if stored.nodes is not None:
        raise Mismatch('the status is "none", but there is a tree')
    instance = asked.instance
    if asked.given is not None:
        tree, needs = place(asked.given, instance, clock)
        if tree is not None or needs != stored.needs:
            raise Mismatch("the characters that do not fit the given tree are not those that it lists")
        return "placing the characters afresh, the same ones do not fit the given tree"
    if stored.obstruction is None:
        if has_tree(with_outgroup(instance, asked.outgroup) if asked.outgroup else instance):
            raise Mismatch("it says that there is no tree, but there is one")
        return "solving afresh finds no tree either"
    species, characters, minimal = stored.obstruction
    _check_numbers(species, len(matrix.species), "the obstruction's species")
    _check_numbers(characters, len(matrix.characters), "the obstruction's characters")
    if not species or has_tree(instance.select(species, characters)):
        raise Mismatch("its obstruction has a tree")
    fewer_species = [(species[:i] + species[i + 1 :], characters) for i in range(len(species) * minimal)]
    fewer_characters = [(species, characters[:i] + characters[i + 1 :]) for i in range(len(characters) * minimal)]
    if not all(has_tree(instance.select(*smaller)) for smaller in fewer_species + fewer_characters):
        raise Mismatch("its obstruction is not minimal")
    return "the obstruction has no tree" + (", and is minimal" if minimal else "")


def _check_numbers(numbers: Iterable[object], size: int, what: str) -> None:
    seen = set()
    for number in numbers:
        if type(number) is not int or not 0 <= number < size or number in seen:
            raise Mismatch(f"{what}: {number!r} is repeated or not in the matrix")
        seen.add(number)


def _check_cells(cells: Iterable[Any], matrix: Matrix, what: str) -> None:
    n, m = matrix.cells.shape
    seen = set()
    for cell in cells:
        match cell:
            case [s, c] if type(s) is type(c) is int and 0 <= s < n and 0 <= c < m and (s, c) not in seen:
                seen.add((s, c))
            case _:
                raise Mismatch(f"{what}: {cell!r} is repeated or no entry of the matrix")
