"""Plans and placements for `Result`. The searches are imported on use, as they load numba."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from riskgap.api.notebook import log_compilation
from riskgap.assessment.period import Assessment, load_solver
from riskgap.assessment.remedies.question import check_reported, options_over, recorded_options
from riskgap.assessment.stress_test import stress_network
from riskgap.benchmark.options import SolveOptions
from riskgap.config import MarketSettings
from riskgap.config.section import validated
from riskgap.errors import InputError
from riskgap.stress.scenario import Scenario

Document = Mapping[str, Any]


def plan_document(
    assessment: Assessment,
    settings: MarketSettings,
    turnover: float | None,
    most_per_bank: float | None,
    search: Mapping[str, Any],
) -> dict[str, Any]:
    from riskgap.assessment.remedies.comparison import Asked, compare

    asked, options = Asked.of(turnover, most_per_bank), _options(assessment, settings, search)
    check_reported(assessment.input)
    load_solver(assessment.input.market, log_compilation)
    return compare(assessment.input, options, asked).model_dump(mode="json")


def capital_document(
    assessment: Assessment,
    settings: MarketSettings,
    budget: float,
    most_per_bank: float | None,
    search: Mapping[str, Any],
) -> dict[str, Any]:
    from riskgap.assessment.remedies.capital import capital_report

    options = _options(assessment, settings, search)
    return capital_report(assessment.input, options, budget, most_per_bank).model_dump(mode="json")


def stress_document(
    assessment: Assessment,
    scenario: Scenario,
    network: str,
    plan: Document | None,
    capital: Document | None,
) -> dict[str, Any]:
    """`plan` and `capital` are whole answers, or single entries of their curves."""
    from riskgap.assessment.remedies.reports import CapitalOutcome, PlanOutcome, PlanReport
    from riskgap.assessment.remedies.tables import added_equity, planned_network

    market, networks, added = assessment.input.market, assessment.networks, None
    if plan is not None and network != "actual":
        raise InputError("give either a plan or a network")
    try:
        if plan is not None:
            whole = isinstance(plan, Mapping) and "plans" in plan
            one = PlanReport(**plan).compared if whole else PlanOutcome.model_validate(plan)
            network, networks = "plan", {"plan": planned_network(market, one.changes)}
        if capital is not None:
            banks = CapitalOutcome.model_validate(capital).banks
            added = added_equity(market, {one.bank: one.added for one in banks}, "capital")
    except ValidationError:
        raise InputError(
            "plan and capital take what `Result.plan` and `Result.capital` give"
        ) from None
    test = stress_network(assessment.input, networks, scenario, network, added)
    return test.model_dump(mode="json")


def _options(
    assessment: Assessment, settings: MarketSettings, search: Mapping[str, Any]
) -> SolveOptions:
    """A time limit that is given lifts the result's own work limit, which would override it."""
    own = options_over(recorded_options(assessment), settings.options).model_dump()
    lifted = {"work_limit": None} if "time_limit" in search else {}
    return validated(SolveOptions, own | lifted | dict(search), "")
