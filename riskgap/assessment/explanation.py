"""Who carries the gap, what would help, and what has changed."""

from datetime import date

import numpy as np
from pydantic import BaseModel

from riskgap.assessment.analysis.change import split_change
from riskgap.assessment.analysis.exposures import riskiest_exposures
from riskgap.assessment.period import Assessment
from riskgap.benchmark.solution import Move
from riskgap.errors import InputError
from riskgap.risk.gap import Objective

LISTED = 10
NOTABLE = 0.01  # the share of all DebtRank under which a bank is too small to call overweight


class Carrier(BaseModel):
    bank: str
    name: str | None
    debtrank: float
    benchmark_debtrank: float
    debtrank2: float
    benchmark_debtrank2: float
    gap: float  # in the measure of the objective
    share_of_gap: float


class Overweight(BaseModel):
    bank: str
    name: str | None
    debtrank: float
    share_of_debtrank: float
    share_of_borrowing: float
    ratio: float


class Exposure(BaseModel):
    lender: str
    borrower: str
    amount: float
    share_of_equity: float
    debtrank_added: float
    peak_debtrank_added: float | None = None  # method 1 ranked them by DebtRank


class Change(BaseModel):
    since: date
    before: float
    after: float
    change: float
    parts: dict[str, float]
    incomplete: bool  # either period is, so the change may be due to missing reports
    estimated: bool


class Explanation(BaseModel):
    period: date
    estimated: bool
    estimated_volume_share: float | None  # only where some loans are reported
    incomplete: bool
    debtrank: float
    peak_debtrank: float | None
    objective: Objective | None
    gap: float | None
    gap_ratio: float | None
    peak_gap: float | None
    peak_gap_ratio: float | None
    capital_equivalent: float | None
    gap_carriers: list[Carrier]
    above_their_weight: list[Overweight]
    exposures: list[Exposure]
    moves: list[Move]
    change: Change | None


def explain(assessment: Assessment, since: Assessment | None = None) -> Explanation:
    prepared, solution = assessment.input, assessment.solution
    exposures = assessment.analysis.get("exposures")
    if exposures is None:
        exposures = riskiest_exposures(prepared.market)
    return Explanation(
        period=prepared.period,
        estimated=prepared.quality.estimated,
        estimated_volume_share=prepared.quality.estimated_volume_share,
        incomplete=prepared.quality.incomplete,
        debtrank=assessment.debtrank("actual"),
        peak_debtrank=assessment.peaks.get("actual"),
        objective=assessment.objective if solution else None,
        gap=assessment.gap,
        gap_ratio=assessment.gap_ratio,
        peak_gap=assessment.peak_gap,
        peak_gap_ratio=assessment.peak_gap_ratio,
        capital_equivalent=assessment.analysis.get("capital_equivalent"),
        gap_carriers=_carriers(assessment),
        above_their_weight=_overweight(assessment),
        exposures=[Exposure(**exposure) for exposure in exposures],
        moves=list(solution.moves) if solution else [],
        change=change_between(since, assessment) if since else None,
    )


def _carriers(assessment: Assessment) -> list[Carrier]:
    if not assessment.gap or assessment.gap < 0:
        return []
    actual, benchmark = assessment.figures["actual"], assessment.figures["benchmark"]
    gaps = getattr(actual, assessment.objective) - getattr(benchmark, assessment.objective)
    return [
        Carrier(
            bank=assessment.input.market.banks[bank],
            name=assessment.input.names[bank],
            debtrank=actual.debtrank[bank],
            benchmark_debtrank=benchmark.debtrank[bank],
            debtrank2=actual.debtrank2[bank],
            benchmark_debtrank2=benchmark.debtrank2[bank],
            gap=gaps[bank],
            share_of_gap=gaps[bank] / assessment.gap,
        )
        for bank in np.argsort(-gaps, kind="stable")[:LISTED]
        if gaps[bank] > 0
    ]


def _overweight(assessment: Assessment) -> list[Overweight]:
    """Banks with a larger share of DebtRank than of borrowing."""
    market, risk = assessment.input.market, assessment.figures["actual"].debtrank
    if not risk.any():
        return []
    of_risk, of_borrowing = risk / risk.sum(), market.network.borrowing / market.network.volume
    notable = of_risk >= min(NOTABLE, 1 / market.size)
    ratio = np.divide(of_risk, of_borrowing, out=np.zeros(market.size), where=notable)
    return [
        Overweight(
            bank=market.banks[bank],
            name=assessment.input.names[bank],
            debtrank=risk[bank],
            share_of_debtrank=of_risk[bank],
            share_of_borrowing=of_borrowing[bank],
            ratio=ratio[bank],
        )
        for bank in np.argsort(-ratio, kind="stable")[:LISTED]
        if ratio[bank] > 1 + 1e-9
    ]


def change_between(before: Assessment, after: Assessment) -> Change:
    qualities = before.input.quality, after.input.quality
    if qualities[0].wholly_estimated != qualities[1].wholly_estimated:
        estimate, report = (before, after) if qualities[0].wholly_estimated else (after, before)
        raise InputError(
            f"the loans of {estimate.input.period} are estimated, and those of "
            f"{report.input.period} are reported. A change between the two would mostly be the "
            "estimate's error, so choose another period"
        )
    return Change(
        since=before.input.period,
        before=before.debtrank("actual"),
        after=after.debtrank("actual"),
        change=after.debtrank("actual") - before.debtrank("actual"),
        parts=split_change(before.input.market, after.input.market),
        incomplete=any(quality.incomplete for quality in qualities),
        estimated=any(quality.estimated for quality in qualities),
    )
