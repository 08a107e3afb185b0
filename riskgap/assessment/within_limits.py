"""The second solve: the same question under the large-exposure limits, set beside the first."""

import time
from collections.abc import Callable
from dataclasses import replace

from riskgap import __version__
from riskgap.assessment.limited_gap import WITHIN_LIMITS, WithinLimits
from riskgap.assessment.mending import is_safer, least_risk, with_benchmark
from riskgap.assessment.period import Assessment, solve_period, with_networks_of
from riskgap.benchmark.options import FURTHER_LIMITS, SolveOptions


def solve_within_limits(
    solved: Assessment, progress: Callable[[float, float], None] | None = None
) -> Assessment:
    """Add the gap within the limits to a solved period. It takes up to the time limit again.

    Nothing is searched if the benchmark keeps to the limits already. If the search is cut
    short, the result has `no_benchmark_within_limits`. `progress` is as for `solve_period`.
    """
    if not (solved.solution and solved.options):
        return solved
    if keeps_to_limits(solved):
        return beside(solved, solved)
    limited = solve_period(solved, solved.options.limited(), None, progress, time.monotonic())
    return beside(bettered(solved, limited) or solved, limited)


def keeps_to_limits(solved: Assessment) -> bool:
    """Then its own network is the answer: a search with less room has no better prospect."""
    assert solved.options
    return not solved.options.limited().faults(solved.input.market, solved.networks["benchmark"])


def beside(solved: Assessment, limited: Assessment) -> Assessment:
    """`solved`, with the safest network of `limited` as its network within the limits."""
    assert limited.solution
    if not limited.has_gap:
        return replace(solved, no_benchmark_within_limits=True)
    name = limited.safest
    cascades = limited.cascades if name == "benchmark" else None
    return replace(
        solved,
        within_limits=WithinLimits(limited.networks[name], limited.solution.proof, cascades),
        figures={**solved.figures, WITHIN_LIMITS: limited.figures[name]},
        peaks={**solved.peaks, WITHIN_LIMITS: limited.peaks[name]},
    )


def bettered(solved: Assessment, limited: Assessment) -> Assessment | None:
    """`solved` with the network of `limited` as its benchmark, if that is the safer one.

    A search can have better luck with less room. Its network is feasible without the limits too,
    so the gap within them is never the greater one.
    """
    if not is_safer(solved, least := least_risk(limited)):
        return None
    return with_networks_of(solved, with_benchmark(solved, limited.networks["benchmark"], least))


def with_moves_under(solved: Assessment, options: SolveOptions) -> Assessment:
    """Its networks and its gap stay, and its moves keep to the limits in `options`."""
    from riskgap.benchmark.solver import find_moves

    assert solved.options and solved.solution
    moves = find_moves(solved.input.market, options, solved.figures["actual"])
    limits = {name: getattr(options, name) for name in FURTHER_LIMITS}
    return replace(
        solved,
        options=solved.options.model_copy(update=limits),
        solution=replace(solved.solution, moves=moves),
        limits=options.limits,
        version=__version__,
    )
