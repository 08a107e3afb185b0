"""Plans and placements measured afresh, and cross-checked by the default cascade."""

from typing import Any

import numpy as np

from riskgap.assessment.remedies.reports import (
    BankCapital,
    BankPlan,
    CapitalOutcome,
    MarketRisk,
    PlanOutcome,
)
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import StopReason
from riskgap.intake.prepared import PreparedPeriod
from riskgap.policy.capital.placement import by_simple_rules, positive_equity
from riskgap.policy.capital.search import BestPlacement
from riskgap.policy.plans.plan import Plan
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank2
from riskgap.risk.peak import debtrank_by_cut
from riskgap.stress.each_alone import default_cascades


def outcome_of(market: Market, today: Market | None = None) -> MarketRisk:
    """Losses count up to the equity of `today`, or a bank that still fails would lose more."""
    by_cut = debtrank_by_cut(market, market.network)
    failures, losses = default_cascades(market, positive_equity(today or market))
    return MarketRisk(
        peak_debtrank=by_cut.max(),
        debtrank=by_cut[0],
        debtrank2=debtrank2(market).sum(),
        cascade_failures=failures,
        cascade_losses=losses,
    )


def plan_outcome(prepared: PreparedPeriod, plan: Plan) -> PlanOutcome:
    names = dict(zip(prepared.market.banks, prepared.names, strict=True))
    return PlanOutcome(
        **dict(outcome_of(prepared.market.rewired(plan.network))),
        turnover=plan.most_turnover,
        turnover_used=plan.turnover,
        stop_reason=plan.stop_reason,
        banks=[BankPlan(**dict(one), name=names[one.bank]) for one in plan.by_bank],
        changes=list(plan.changes),
    )


def capital_outcome(
    prepared: PreparedPeriod, found: BestPlacement, options: SolveOptions
) -> CapitalOutcome:
    market, added = prepared.market, found.placement.added
    limit: StopReason = "work_limit" if options.work_limit else "time_limit"
    return CapitalOutcome(
        **dict(outcome_of(found.placement.after, market)),
        budget=found.placement.budget,
        budget_used=added.sum() / (positive_equity(market).sum() or 1),
        assured_risk=found.risk,
        stop_reason="converged" if found.converged else limit,
        banks=[
            BankCapital(
                bank=market.banks[n],
                name=prepared.names[n],
                equity=market.reported_equity[n],
                added=added[n],
            )
            for n in np.argsort(-added, kind="stable")
        ],
    )


def rule_outcomes(prepared: PreparedPeriod, budget: float) -> dict[str, MarketRisk]:
    placements = by_simple_rules(prepared.market, prepared.total_assets, budget)
    return {
        rule: outcome_of(placement.after, prepared.market) for rule, placement in placements.items()
    }


def context_of(
    prepared: PreparedPeriod, options: SolveOptions, most_per_bank: float
) -> dict[str, Any]:
    """The fields that every report opens with."""
    quality = prepared.quality
    return {
        "period": prepared.period,
        "input_digest": prepared.market.digest,
        "estimated": quality.estimated,
        "estimated_volume_share": quality.estimated_volume_share,
        "incomplete": quality.incomplete,
        "objective": options.objective,
        "seed": options.seed,
        "most_per_bank": most_per_bank,
        "actual": outcome_of(prepared.market),
    }
