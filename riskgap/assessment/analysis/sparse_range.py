"""How far the figures of a market known only by its totals depend on the guess of its links.

Such a market is solved without the credit-risk constraint, so all networks with its totals share
one feasible set, and one benchmark serves them all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riskgap.assessment.analysis.sparse_networks import FitnessModel, minimum_density
from riskgap.benchmark.options import SolveOptions
from riskgap.risk.feasibility import TOLERANCE, link_limits
from riskgap.risk.gap import Gap
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank, debtrank2
from riskgap.risk.network import Network

# In the paper's 70 banks, 90% of the volume lies on about 10% of the pairs: seven loans a bank.
LOANS_A_BANK, HIGHEST_DEFAULT_DENSITY = 7, 0.5
FEWEST_DRAWS, MOST_DRAWS, BANKS_DRAWN = 5, 40, 4_000
MOST_FAILED_DRAWS = 2


class Guess(NamedTuple):
    network: Network
    risk: dict[str, float]  # by objective


@dataclass(frozen=True)
class Ensemble:
    density: float
    minimum_density: Guess
    draws: tuple[Guess, ...]


def draw_ensemble(market: Market, seed: int, density: float | None = None) -> Ensemble:
    """The dear part, which needs no benchmark."""
    if density is None:
        density = min(LOANS_A_BANK / max(market.size - 1, 1), HIGHEST_DEFAULT_DENSITY)
    if not 0 < density <= 1:
        raise ValueError("the density of the sparse networks must be above 0 and at most 1")

    def measured(network: Network) -> Guess:
        wired = market.rewired(network)
        risks = {"debtrank": debtrank(wired), "debtrank2": debtrank2(wired)}
        return Guess(network, {name: float(by_bank.sum()) for name, by_bank in risks.items()})

    sparsest = minimum_density(market.network.lending, market.network.borrowing, seed)
    return Ensemble(density, measured(sparsest), (*map(measured, _draws(market, seed, density)),))


def sparse_range(
    market: Market,
    ensemble: Ensemble,
    options: SolveOptions,
    estimate: dict[str, float],
    best: Network,
    best_risk: dict[str, float],
) -> dict[str, Any]:
    """`estimate` is the totals of the market's own network, and `best_risk` those of `best`."""

    def figures(risk: dict[str, float]) -> dict[str, float]:
        actual, least = risk[options.objective], best_risk[options.objective]
        # A network that is safer than the best found is its own benchmark.
        gap = Gap(actual, min(least, actual) if options.method == "refined" else least)
        measures = {name: risk[name] for name in ("debtrank", "debtrank2")}
        return measures | {"gap": gap.size, "gap_ratio": gap.ratio or 0.0}

    own, sparsest = figures(estimate), figures(ensemble.minimum_density.risk)
    drawn = [figures(guess.risk) for guess in ensemble.draws]
    guesses, pairs = (ensemble.minimum_density, *ensemble.draws), market.size * (market.size - 1)
    links = sum(len(guess.network) for guess in ensemble.draws)
    return {
        "density": ensemble.density,
        "draws": len(drawn),
        "drawn_density": links / (len(drawn) * pairs) if drawn else None,
        "benchmark_not_allowed": sum(
            _limits_bar(best, market.rewired(guess.network), options) for guess in guesses
        ),
        **{name: _span(own[name], sparsest[name], [one[name] for one in drawn]) for name in own},
    }


def _draws(market: Market, seed: int, density: float) -> Iterator[Network]:
    lending, borrowing = market.network.lending, market.network.borrowing
    if (lending + borrowing).max() >= lending.sum() * (1 - 1e-9):
        return  # one bank is party to every loan, so there is just one network
    model, failed = FitnessModel(lending, borrowing, density), 0
    for number in range(np.clip(BANKS_DRAWN // market.size, FEWEST_DRAWS, MOST_DRAWS)):
        if (network := model.draw(seed, number)) is not None:
            yield network
        elif (failed := failed + 1) == MOST_FAILED_DRAWS:
            return


def _limits_bar(best: Network, wired: Market, options: SolveOptions) -> bool:
    """Whether `best` could not be the benchmark, had this network been reported."""
    if options.exposure_limit is None:
        return False
    limits = link_limits(wired, options.exposure_limit)
    return bool((best.matrix() > limits * (1 + TOLERANCE)).any())


def _span(own: float, sparsest: float, drawn: list[float]) -> dict[str, float | None]:
    return {
        "low": min(own, sparsest, *drawn),
        "high": max(own, sparsest, *drawn),
        "maximum_entropy": own,
        "minimum_density": sparsest,
        "drawn_low": min(drawn, default=None),
        "drawn_median": float(np.median(drawn)) if drawn else None,
        "drawn_high": max(drawn, default=None),
    }
