"""How much of a change in the avoidable share could be the luck of the two searches."""

from typing import Protocol

from riskgap.assessment.period import Assessment

# How far apart separate searches end, as a share of the benchmark's risk.
SETTLED, UNSETTLED = 0.01, 0.03


class Searched(Protocol):
    """A period's row in a market's history."""

    settled: bool | None
    debtrank_bound: float | None

    @property
    def risks(self) -> tuple[float | None, float | None]: ...


def noise_of_row(row: Searched) -> float:
    actual, benchmark = row.risks
    return _noise(actual or 0, benchmark or 0, row.debtrank_bound or 0, row.settled)


def noise_of(solved: Assessment) -> float:
    """Of one period. That of a change is the sum for both."""
    assert solved.solution and solved.avoidable
    proof = solved.solution.proof
    return _noise(*solved.avoidable, proof.debtrank_bound, proof.settled)


def _noise(actual: float, benchmark: float, bound: float, settled: bool | None) -> float:
    """No search can end under the proven bound, so an optimum has no noise."""
    spread = benchmark * (SETTLED if settled else UNSETTLED)
    return min(spread, max(benchmark - bound, 0)) / actual if actual else 0.0
