"""Whether a partly estimated market is what its listed loans and remainders give."""

import math
from collections.abc import Iterator

import numpy as np

from riskgap.intake.estimation.record import Estimate
from riskgap.intake.prepared import PreparedPeriod
from riskgap.risk.feasibility import TOLERANCE


def estimate_faults(prepared: PreparedPeriod) -> list[str]:
    """Repeat the estimate. Returns its faults in words; none if it holds, or there is none."""
    return [f"estimate: {fault}" for fault in _faults(prepared)]


def _faults(prepared: PreparedPeriod) -> Iterator[str]:
    market, quality, policy = prepared.market, prepared.quality, prepared.policy
    listed, remainders, threshold = market.listed, quality.remainders, policy.reporting_threshold
    if listed is None and quality.links != "partly_estimated":
        return
    if listed is None or not (remainders and quality.estimate and threshold):
        yield "the listed loans, the threshold or the record of the estimate is missing"
        return
    if not len(remainders.lending) == len(remainders.borrowing) == market.size:
        yield "the remainders are not one for each bank"
        return
    estimated = market.is_estimated(market.network)
    loans = market.network.select(estimated)
    if market.network.select(~estimated) != listed:
        yield "the listed loans do not stand as they were reported"
    if (loans.amount > policy.largest_unlisted(market.equity[loans.lender])).any():
        yield "an estimated loan is above the reporting threshold"
    share = loans.volume / market.network.volume
    if not math.isclose(quality.estimated_volume_share or 0, share, rel_tol=TOLERANCE):
        yield f"its share of the volume is {share:.6g}, not {quality.estimated_volume_share}"
    sums = [loans.lending, loans.borrowing]
    if not np.allclose(sums, [remainders.lending, remainders.borrowing], TOLERANCE, 0):
        yield "the estimated loans do not add up to the remainders"
        return

    from riskgap.intake.estimation.typical import with_estimate  # it loads SciPy

    again, estimate = with_estimate(market.rewired(listed), remainders, policy)
    slack = TOLERANCE * np.minimum.outer(loans.borrowing, loans.lending)
    if (np.abs(again.network.matrix() - market.network.matrix()) > slack).any():
        yield "drawing the loans again gives other ones"
    if not np.allclose(_numbers(quality.estimate), _numbers(estimate), TOLERANCE, 0):
        yield "drawing the loans again gives another range"


def _numbers(estimate: Estimate) -> list[float]:
    ranges = estimate.model_dump(exclude={"draws"}).values()
    return [estimate.draws, *(value for one in ranges for value in one.values())]
