"""Why the avoidable share differs between two periods, with or without an episode.

The share follows from the ratio of the actual risk to the benchmark's, so each one's change is
split as for an episode's cause. What lenders' credit risk does to the benchmark is told by
searching both periods again without that constraint.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from pydantic import BaseModel

from riskgap.assessment.analysis.change import Risk
from riskgap.assessment.explanation import Explanation, explain
from riskgap.assessment.period import Assessment
from riskgap.assessment.wording import bank_named, joined, named, points
from riskgap.benchmark.balance import carried_over
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.problem import Problem
from riskgap.intake.rules.decisions import Decisions
from riskgap.monitoring.answer import PeriodAnswer
from riskgap.monitoring.cause.contributors import Contributors
from riskgap.monitoring.cause.finding import (
    LISTED,
    MOST_NAMED,
    NOTABLE,
    RISKS,
    growth_by_part,
    log_slope,
    remembering,
)
from riskgap.monitoring.cause.observation import ObservedMarket
from riskgap.monitoring.cause.record import Measure, Role, parts_sentence
from riskgap.monitoring.noise import noise_of
from riskgap.risk.market import Market

WORK = 2.0  # for each search without the constraint, so that the same input gives the same parts
TRIED, LEAST_EFFECT = 12, 0.001  # banks, and the share of the actual risk for one to be listed
NOT_COMPARABLE = "both periods need a gap, under the same settings and method"


class BankBehind(BaseModel):
    bank: str
    name: str | None
    role: Role
    effect: float  # the share of the actual risk that its change has added, or taken away


class LenderShift(BaseModel):
    """The mean credit risk of its borrowers."""

    bank: str
    name: str | None
    before: float
    after: float


class GapChange(BaseModel):
    since: date
    measure: Measure
    before: float
    after: float
    change: float
    incomplete: bool  # either period is, so the change may be due to missing reports
    noise: float  # so much of it could be the luck of the searches
    parts: dict[str, float]  # they add up to `change`
    risk_rise: float  # of the actual risk, and
    benchmark_rise: float  # of the benchmark's: 0.25 is a quarter more
    banks: list[BankBehind]  # that moved the actual risk the way that the gap went
    lenders: list[LenderShift]  # whose credit risk changed most, for their size

    def in_answer(self, answer: PeriodAnswer) -> PeriodAnswer:
        """In place of what the answer says of the period before."""
        missing = ["Reports are missing in one of the two periods."] * self.incomplete
        change = [self.change_sentence(), self.parts_sentence(), *missing]
        return replace(answer, change=change, banks=[self.banks_sentence()])

    def change_sentence(self) -> str:
        than = "more than" if abs(self.change) > self.noise else "within"
        return (
            f"Since {self.since}, the avoidable share has moved by {points(self.change)}, from "
            f"{self.before:.1%} to {self.after:.1%}. That is {than} the search's noise of "
            f"{100 * self.noise:.1f}."
        )

    def parts_sentence(self) -> str:
        return (
            f"In {named(self.measure)}, the actual network has moved by {self.risk_rise:+z.1%}, "
            f"and the benchmark by {self.benchmark_rise:+z.1%}. {parts_sentence(self.parts)}"
        )

    def banks_sentence(self) -> str:
        main = [b for b in self.banks[:MOST_NAMED] if b.effect / self.banks[0].effect >= NOTABLE]
        said = "No single bank stands out in the actual network."
        if main:
            banks = joined([bank_named(one.bank, one.name, one.role) for one in main])
            said = f"{banks} {'added' if self.change > 0 else 'took away'} most risk."
        if self.lenders and abs(self.parts["credit_risk"]) > max(self.noise, abs(self.change) / 4):
            lenders = joined([bank_named(one.bank, one.name) for one in self.lenders[:3]])
            said += f" The credit risk changed most in the loans of {lenders}."
        return said


class ExplanationSince(Explanation):
    gap_change: GapChange | None


def explain_since(
    now: Assessment, then: Assessment | None, decided: Decisions | None = None
) -> ExplanationSince:
    found = explain(now, then)
    return ExplanationSince(**dict(found), gap_change=then and gap_change(then, now, decided))


def gap_change(
    then: Assessment, now: Assessment, decided: Decisions | None = None
) -> GapChange | None:
    """None unless both have a gap that answers the same question. It searches for some seconds."""
    gaps, options = (then.avoidable, now.avoidable), now.options
    if not (options and then.options and gaps[0] and gaps[1] and min(*gaps[0], *gaps[1]) > 0):
        return None
    if (then.options.question, then.method_version) != (options.question, now.method_version):
        return None
    own = ObservedMarket.before(now.input.period, then, decided or Decisions())
    current, risk = ObservedMarket.of(now), remembering(RISKS[now.measure])
    earlier = own.as_of(current)
    before, after = (1 - gap.benchmark / gap.actual for gap in (gaps[0], gaps[1]))
    per_unit = 1 / log_slope(1 - before, 1 - after)
    growth = _growth_of_ratio(earlier, current, options, risk)
    parts = {part: per_unit * size for part, size in growth.items()}
    parts["network_structure"] += after - before - sum(parts.values())  # which is only rounding
    return GapChange(
        since=then.input.period,
        measure=now.measure,
        before=before,
        after=after,
        change=after - before,
        incomplete=then.input.quality.incomplete or now.input.quality.incomplete,
        noise=max(noise_of(then) + noise_of(now), abs(parts["search"])),
        parts=parts,
        risk_rise=gaps[1].actual / gaps[0].actual - 1,
        benchmark_rise=gaps[1].benchmark / gaps[0].benchmark - 1,
        banks=_banks(earlier, current, risk, after > before, own.names),
        lenders=_lenders(earlier.market, current),
    )


def _growth_of_ratio(
    earlier: ObservedMarket, current: ObservedMarket, options: SolveOptions, risk: Risk
) -> dict[str, float]:
    """Parts of the rise in the logarithm of the actual risk over the benchmark's."""
    markets = earlier.market, current.market
    stored = [one.market.rewired(one.benchmark) for one in (earlier, current) if one.benchmark]
    free = checked = _cross_checked(markets, stored, options, risk)
    if options.credit_risk_constraint:
        from riskgap.benchmark.solver import solve

        changes = {"credit_risk_constraint": False, "work_limit": WORK, "seed": 0}
        loose = options.model_copy(update=changes)
        found = [
            market.rewired(solve(market, loose, start).benchmark)
            for market, start in zip(markets, checked, strict=True)
        ]
        free = _cross_checked(markets, found, loose, risk)

    def rise(pair: Sequence[Market]) -> float:
        return math.log(risk(pair[1]) / risk(pair[0]))

    actual, least = (growth_by_part(pair[:1], pair[1], risk) for pair in (markets, free))
    return {part: actual[part] - least[part] for part in actual} | {
        "credit_risk": rise(free) - rise(checked),
        "search": rise(checked) - rise(stored),
    }


def _cross_checked(
    markets: Sequence[Market], found: Sequence[Market], options: SolveOptions, risk: Risk
) -> list[Market]:
    """Each period takes the other's network where that, fitted to its totals, is safer."""
    best = []
    for market, own, other in zip(markets, found, found[::-1], strict=True):
        problem = Problem.of(market, options.credit_risk_constraint, options.benchmark_limits)
        flow = carried_over(problem, other) if options.method == "refined" else None
        fitted = [] if flow is None else [market.rewired(problem.network(flow))]
        best.append(min([own, *fitted], key=risk))
    return best


def _banks(
    earlier: ObservedMarket,
    current: ObservedMarket,
    risk: Risk,
    rose: bool,
    names: Sequence[str | None],
) -> list[BankBehind]:
    """A fall is the rise from the later period to the earlier."""
    higher, lower = (current, earlier) if rose else (earlier, current)
    name_of = dict(zip(earlier.market.banks, names, strict=True))
    name_of |= zip(current.market.banks, current.names, strict=True)
    return [
        BankBehind(
            bank=one.bank.removeprefix("\0"),  # as one that has merged is marked
            name=name_of[one.bank],
            role=one.role,
            effect=one.effect if rose else -one.effect,
        )
        for one in Contributors(higher, [lower.market], risk).banks(TRIED)[:LISTED]
        if one.effect > LEAST_EFFECT
    ]


def _lenders(earlier: Market, current: ObservedMarket) -> list[LenderShift]:
    market, then, now = current.market, _credit_risks(earlier), _credit_risks(current.market)
    shifts = [
        (abs(now[bank] - then[bank]) * weight, bank, name)
        for bank, name, weight in zip(market.banks, current.names, market.weights, strict=True)
        if bank in then and bank in now and not math.isclose(now[bank], then[bank], rel_tol=1e-6)
    ]
    return [
        LenderShift(bank=bank, name=name, before=then[bank], after=now[bank])
        for _, bank, name in sorted(shifts, reverse=True)[:LISTED]
    ]


def _credit_risks(market: Market) -> dict[str, float]:
    links, lending = market.network, market.network.lending
    weighted = np.bincount(links.lender, links.amount * market.credit_risk[links.borrower])
    return {market.banks[n]: weighted[n] / lending[n] for n in np.flatnonzero(lending)}
