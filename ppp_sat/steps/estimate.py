"""The work of `infer`: pick an engine, sample, settle on one tree, and say how sure it is."""

import contextlib
import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from encoders import Instance
from encoders.bitsets import Bools
from encoders.instance import Costs
from ppp_sat.errors import Disagreement
from ppp_sat.evidence import Floats
from ppp_sat.exact.backends.formula import TooLarge
from ppp_sat.exact.turns import Allowance
from ppp_sat.matrix import cells_where
from ppp_sat.result import Amplification, Estimate, Rates, Result, Support, Tree
from ppp_sat.runtime.clock import Clock, TimeUp
from ppp_sat.runtime.interrupts import held
from ppp_sat.search.clones.climbs import Explored
from ppp_sat.search.clones.panel import Panel, suits
from ppp_sat.search.known_rates import KnownRates
from ppp_sat.search.posterior.alleles import CloneReads
from ppp_sat.search.posterior.averages import Averages
from ppp_sat.search.posterior.draws import NOWHERE, Draw
from ppp_sat.search.posterior.support import REJECTED, Shares, gain_spans, real_losses, support
from ppp_sat.search.readings import VARIANT, readings
from ppp_sat.steps.caveats import Findings, caveats
from ppp_sat.steps.job import Job
from ppp_sat.trees.build import build_nodes
from ppp_sat.trees.markers import Column, unmarked
from ppp_sat.trees.replay import Mismatch, check_germline, replay

if TYPE_CHECKING:  # It loads numba.
    from ppp_sat.search.sampling.sampler import Sampled

SAMPLING, CONSENSUS = 0.8, 0.92
"""The shares of a time limit by which these end."""
LEAST_CONSENSUS_SECONDS = 0.3
SOLVER_WORK = 5.0
"""For a proof of the fewest losses, in typical seconds. Real seconds would let a busy machine change the tree."""
TRIES = 6
"""At a tree that has no rejected branch."""
INTERVAL = (0.025, 0.975)
MOST_ORDERS = 200
"""The draws that a result keeps for the order of its gains."""


class _Shown(NamedTuple):
    tree: Tree
    shares: Shares
    fewest: bool
    """It is proven that no tree of its entries has fewer losses."""

    @property
    def rejected(self) -> list[int]:
        """From the least supported."""
        return [
            i for i in np.argsort(self.shares.branches, kind="stable").tolist() if self.shares.branches[i] < REJECTED
        ]


def estimate(job: Job, germline: Bools, known: KnownRates) -> Result:
    """`germline` is by character."""
    finish = _Estimate(job, germline, known).sample()
    result = None
    try:
        with held():  # What is left is short, and Ctrl-C should not throw the samples away.
            result = finish()
    except KeyboardInterrupt:
        if result is None:
            raise
        return replace(result, interrupted=True)
    return result


class _Estimate:
    def __init__(self, job: Job, germline: Bools, known: KnownRates) -> None:
        self._job, self._germline, self._known = job, germline, known
        self._asked, self._limit = job.options.instance(job.matrix), job.options.time_limit or math.inf

    def sample(self) -> Callable[[], Result]:
        """Returns what makes a result of the samples."""
        job, matrix, asked = self._job, self._job.matrix, self._asked
        # Only the tree of lineages can rule an error out, or hold single species in their places.
        if suits(matrix) and not (self._known.sure_calls(matrix) or job.given or job.outgroup):
            panel = Panel(matrix, asked, self._germline, self._known)
            return partial(self._of_clones, panel, panel.explore(job.options.seed, self._left(SAMPLING), job.clock))

        from ppp_sat.search.annealing.annealer import rehearse_annealing  # These load numba.
        from ppp_sat.search.compiled import rehearse
        from ppp_sat.search.sampling.chain import Problem
        from ppp_sat.search.sampling.sampler import rehearse_sampling, sample

        given = job.given and job.given.tree
        problem = Problem(matrix, asked, self._germline, self._known, given, job.outgroup)
        rehearse(job.clock, rehearse_sampling, rehearse_annealing)
        return partial(self._of_lineages, sample(problem, job.options.seed, self._left(SAMPLING), job.clock))

    def _of_clones(self, panel: Panel, explored: Explored) -> Result:
        """The likeliest tree that has no rejected branch."""
        self._job.clock.activity = f"placing the {self._job.matrix.nouns.rows}"
        averages = panel.averages(explored, self._job.options.seed)
        tried = []
        for draw in islice(panel.likeliest(explored), TRIES):
            tried.append(self._shown(*self._marked(draw), averages)[0])
            if not tried[-1].rejected:
                break
        shown, shares = min(tried, key=lambda each: len(each.rejected)), panel.readings.variant_shares
        assert averages.rates.poorly_amplified is not None
        (poor,) = _estimates(averages.rates.poorly_amplified, None if self._known.false_negative_rate is None else 0)
        amplification = Amplification(poor, None if shares is None else _rounded(shares))
        reads = CloneReads(shown.tree, readings(self._job.matrix, learn=False), averages.doublets)
        return self._result(shown, averages, reads, bool(panel.readings.zygous.any()), amplification)

    def _of_lineages(self, sampled: "Sampled") -> Result:
        """The consensus, less its rejected branches. Zygosity is then judged on that tree."""
        from ppp_sat.search.annealing.annealer import Shape
        from ppp_sat.search.posterior.consensus import annealed, question
        from ppp_sat.search.posterior.rejected import without_branches

        job, matrix, germline = self._job, self._job.matrix, self._germline
        job.clock.activity = "taking the consensus"
        averages = sampled.averages()
        asked = question(self._asked, averages, germline, self._known.sure_calls(matrix))
        columns = [Column("loss" if inherited else "character", c) for c, inherited in enumerate(germline.tolist())]
        if job.given is not None:
            placed = job.place(asked)
            assert placed is not None  # Every entry may be flipped.
            shown = self._supported(unmarked(placed, columns, np.flatnonzero(germline).tolist()), True, averages)
            shown.shares.branches[:], shown.shares.species[:] = 1, 1
        else:
            asked, columns = job.marked(asked), columns + [Column("outgroup")] * bool(job.outgroup)
            starts = [Shape(chain.walk.links, chain.species.leaf) for chain in sampled.chains]
            completion = annealed(asked, starts, job.options.seed, self._consensus_clock(averages))
            for _ in range(TRIES):
                shown, completion = self._shown(completion, columns, averages)
                before, completion = completion, without_branches(asked, completion, shown.tree, shown.rejected)
                if np.array_equal(before, completion):
                    break
        shown = shown._replace(tree=replace(shown.tree, homozygous=((),) * len(shown.tree.nodes)))
        if matrix.evidence is None and matrix.homozygosity is None and self._asked.never_lost is None:
            return self._result(shown, averages, None, False)
        face = readings(matrix, learn=False)
        shown = _with_homozygous(shown, CloneReads(shown.tree, face, averages.doublets))
        return self._result(shown, averages, CloneReads(shown.tree, face, averages.doublets), bool(face.zygous.any()))

    def _marked(self, draw: Draw) -> tuple[Bools, list[Column]]:
        """The draw as a completion, with a marker for each event that needs one."""
        assert draw.homozygous is not None
        columns = [Column("character", c) for c in np.flatnonzero(~self._germline).tolist()]
        events = draw.events[~self._germline].tolist()
        for column, clone in _further(draw, self._germline):
            columns.append(column)
            events.append([clone] + [NOWHERE] * (draw.events.shape[1] - 1))
        return draw.clades(np.array(events, np.int32).reshape(-1, draw.events.shape[1])), columns

    def _shown(self, completion: Bools, columns: list[Column], averages: Averages) -> tuple[_Shown, Bools]:
        """The tree with the fewest losses for the entries of a completion, and its own completion."""
        matrix, (m, _, n) = self._job.matrix, completion.shape
        nodes = build_nodes(completion, range(n), range(m))
        losses = sum(len(node.losses) for node in nodes)
        fewest = not losses
        if losses:
            barred = np.array([[column.kind != "character" for column in columns]]).repeat(n, axis=0)
            if self._asked.never_lost is not None:
                barred |= self._asked.never_lost[:, [column.character for column in columns]]
            cells = (completion[:, 0] & ~completion[:, 1:].any(axis=1)).T.astype(np.int8)
            exact = Instance(
                cells, self._asked.max_losses, barred if barred.any() else None, Costs(np.ones(m, np.int64))
            )
            pipeline = self._job.pipeline
            answers = pipeline.answers(exact, Allowance(self._consensus_clock(averages), pipeline.backend, SOLVER_WORK))
            with contextlib.suppress(TimeUp, TooLarge), closing(answers):
                for answer in answers:
                    if answer.step.cost < losses:  # Among trees with as few losses, the samples' own is the likelier.
                        completion, losses = answer.expanded(), answer.step.cost
                        nodes = build_nodes(completion, range(n), range(m))
                    if fewest := answer.step.bound >= losses:
                        break
        tree = unmarked(
            Tree(nodes, matrix.species, matrix.characters), columns, np.flatnonzero(self._germline).tolist()
        )
        return self._supported(tree, fewest, averages), completion

    def _supported(self, tree: Tree, fewest: bool, averages: Averages) -> _Shown:
        return _Shown(tree, support(tree, averages.draws, averages.doublets, self._germline), fewest)

    def _left(self, share: float) -> float:
        return share * self._limit - self._job.clock.elapsed

    def _consensus_clock(self, averages: Averages) -> Clock:
        return self._job.clock.within(
            max(0 if averages.interrupted else self._left(CONSENSUS), LEAST_CONSENSUS_SECONDS)
        )

    def _result(
        self,
        shown: _Shown,
        averages: Averages,
        reads: CloneReads | None,
        zygous: bool,
        amplification: Amplification | None = None,
    ) -> Result:
        job, tree, draws, germline = self._job, shown.tree, averages.draws, np.flatnonzero(self._germline).tolist()
        try:
            check_germline(tree, germline)
        except Mismatch as mismatch:
            raise Disagreement(f"the tree failed its replay and is withheld: {mismatch}") from mismatch
        differs = job.matrix.cells == ~replay(tree, self._asked.max_losses)[0]
        rates, (branches, losses, species, homozygous) = self._rates(averages), shown.shares
        parts = Support(_rounded(branches), tuple(map(_rounded, losses)), _rounded(species))
        some = np.random.default_rng(job.options.seed).permutation(len(draws))[:MOST_ORDERS]
        spans = np.array([gain_spans(draws[i], self._germline) for i in some])
        averages.chances.flags.writeable = spans.flags.writeable = False
        found = Findings(tree, rates, reads, zygous, shown.fewest, bool(differs.any()), shown.rejected)
        return job.result(
            "found",
            tree,
            flips=cells_where(differs),
            rates=rates,
            amplification=amplification,
            support=parts.with_homozygous(tuple(map(_rounded, homozygous))),
            probabilities=averages.chances,
            gain_spans=spans,
            doublets=tuple(averages.doublets),
            converged=averages.converged,
            interrupted=averages.interrupted,
            notes=list(caveats(job, found)),
            more_options={**asdict(self._known), "germline": [job.matrix.characters[c] for c in germline]},
        )

    def _rates(self, averages: Averages) -> Rates:
        drawn, known = averages.rates, self._known
        lossy = [real_losses(draw, self._germline).any(axis=1).mean() for draw in averages.draws]
        return Rates(
            false_positive=_estimates(drawn.false_positive, known.false_positive_rate)[0],
            false_negative=_estimates(drawn.false_negative, known.false_negative_rate)[0],
            false_negative_by_character=_estimates(drawn.false_negative_by_character, known.false_negative_rate),
            loss=_estimates(lossy, None)[0],
            doublet=_estimates(drawn.doublet, known.doublet_rate)[0],
        )


def _further(draw: Draw, germline: Bools) -> Iterator[tuple[Column, int]]:
    """Each event that needs a marker, and its clone."""
    assert draw.homozygous is not None
    for c, (losses, homozygous) in enumerate(zip(draw.events[:, 1:].tolist(), draw.homozygous.tolist())):
        yield from ((Column("loss", c), clone) for clone in losses if germline[c] and clone != NOWHERE)
        yield from ((Column("homozygous", c), clone) for clone in homozygous if clone != NOWHERE)


def _with_homozygous(shown: _Shown, reads: CloneReads) -> _Shown:
    """An event needs its branch too, so its support is its chance on this tree times the branch's."""
    found = list(reads.lost_alleles(VARIANT))
    by_node = [[each for each in found if each.node == i] for i in range(len(shown.tree.nodes))]
    shares = [np.array([each.chance for each in own]) * branch for own, branch in zip(by_node, shown.shares.branches)]
    tree = replace(shown.tree, homozygous=tuple(tuple(each.character for each in own) for own in by_node))
    return shown._replace(tree=tree, shares=shown.shares._replace(homozygous=shares))


def _estimates(drawn: ArrayLike, fixed: float | None) -> tuple[Estimate, ...]:
    """One for each column."""
    table = np.atleast_2d(np.transpose(drawn))
    if fixed is not None:
        return (Estimate(fixed, fixed, fixed, fixed=True),) * len(table)
    rows = zip(table.mean(axis=1), *np.quantile(table, INTERVAL, axis=1))
    return tuple(Estimate(_short(mean), _short(min(low, mean)), _short(max(high, mean))) for mean, low, high in rows)


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _rounded(shares: Floats) -> tuple[float, ...]:
    return tuple(shares.round(3).tolist())
