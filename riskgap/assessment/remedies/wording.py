"""Plain sentences about plans and placements, shared by the page and the terminal."""

from collections.abc import Mapping, Sequence

from riskgap.assessment.estimate_wording import estimate_note
from riskgap.assessment.remedies.reports import (
    BankCapital,
    BankPlan,
    CapitalOutcome,
    CapitalReport,
    MarketRisk,
    PlanOutcome,
    PlanReport,
    ReportBasis,
)
from riskgap.assessment.wording import amount, joined, number, percent, sentence
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.words import counted
from riskgap.policy.limits import gsii_warning
from riskgap.risk.feasibility import TOLERANCE
from riskgap.risk.gap import Objective
from riskgap.risk.limits import Limits

LOWERED = {"debtrank": "the peak DebtRank", "debtrank2": "DebtRank2"}
RULES = {"equity": "Pro rata", "total_assets": "By total assets", "debtrank": "By DebtRank"}
HEADINGS = ("Peak DebtRank", "Change", "DebtRank2", "Change", "Cascade failures", "Cascade losses")
BANK_HEADINGS = ("Cuts", "Loans cut", "Adds", "Loans added to", "Borrows elsewhere")
CAPITAL_HEADINGS = ("Equity", "Added", "Of its equity")
NOT_MODELLED = (
    "Not modelled: prices, relationships between banks, and how banks respond. Each result is the "
    "best found, not proven least."
)
CASCADE_MEANING = (
    "The cascade's figures are summed over every bank's default alone. A loss counts up to the "
    "equity that the bank has today."
)
WORTH_A_NOTE = 0.005  # of the risk


def share(value: float) -> str:
    """As it was asked."""
    return f"{100 * value:.4g}%"


def about(value: float) -> str:
    """A share that a search found, whose third digit means nothing."""
    return share(float(f"{value:.2g}"))


def cells(outcome: MarketRisk, actual: MarketRisk) -> list[str]:
    """Under `HEADINGS`."""
    row = []
    for name in ("peak_debtrank", "debtrank2"):
        before, after = getattr(actual, name), getattr(outcome, name)
        change = percent(round(after / before - 1, 3) + 0.0) if before else ""  # never -0.0
        row += [number(after), "" if outcome is actual else change]
    return [*row, f"{outcome.cascade_failures:,}", amount(outcome.cascade_losses)]


def bank_cells(bank: BankPlan) -> list[str]:
    """Under `BANK_HEADINGS`."""
    lending = amount(bank.cut), str(bank.loans_cut), amount(bank.added), str(bank.loans_added)
    return [*lending, amount(bank.borrowing_moved)]


def capital_cells(bank: BankCapital) -> list[str]:
    """Under `CAPITAL_HEADINGS`."""
    return [amount(bank.equity), amount(bank.added), percent(bank.added / bank.equity)]


def plan_label(plan: PlanOutcome) -> str:
    return f"Move {share(plan.turnover)} of loans"


def capital_label(placement: CapitalOutcome) -> str:
    return f"Add {share(placement.budget)} capital"


def comparison_headline(comparison: PlanReport) -> str:
    plan, lowered = comparison.compared, LOWERED[comparison.objective]
    if not comparison.actual.risk(comparison.objective):
        return _without_risk(comparison)
    if not plan.changes and cut_short(plan):
        return (
            f"Nothing is gained so far: no plan was found for {share(plan.turnover)} of the loans "
            "before the search reached its limit. Allow it more time."
        )
    if not plan.changes:
        helps = any(placement.budget_used for placement in comparison.capital)
        return (
            f"Nothing is gained by moving up to {share(plan.turnover)} of the loans: no plan was "
            f"found that lowers {lowered} within the limits. "
            + ("New capital does lower it." if helps else "Nor does new capital.")
        )
    moving = f"Moving {about(plan.turnover_used)} of the loans"
    if comparison.capital_equivalent is None:
        cap = share(comparison.most_per_bank)
        return f"{moving} does more than {cap} more capital at every bank, which is the cap."
    capital = about(comparison.capital_equivalent)
    return f"{moving} does as much as {capital} more capital, well placed."


def plan_sentence(context: ReportBasis, plan: PlanOutcome) -> str:
    if not plan.changes:
        return "The plan leaves every loan as it is."
    return (
        f"The plan moves {amount(sum(bank.cut for bank in plan.banks))} by changing "
        f"{counted(len(plan.changes), 'loan')}, and lowers "
        f"{_fall(context, plan)}. Every bank lends and borrows as much as before."
    )


def capital_headline(context: ReportBasis, placement: CapitalOutcome) -> str:
    lowered, actual = LOWERED[context.objective], context.actual
    if not actual.risk(context.objective):
        return _without_risk(context)
    if not placement.budget_used:
        return (
            f"Nothing is gained: no placement of {share(placement.budget)} more capital was found "
            f"that lowers {lowered}, with at most {share(context.most_per_bank)} more at one bank."
        )
    other = f"DebtRank2 goes from {number(actual.debtrank2)} to {number(placement.debtrank2)}"
    if context.objective == "debtrank2":
        before, after = number(actual.peak_debtrank), number(placement.peak_debtrank)
        other = f"The peak DebtRank goes from {before} to {after}"
    added = amount(sum(bank.added for bank in placement.banks))
    banks = counted(len(placement.recipients), "bank")
    return (
        f"{about(placement.budget_used)} more capital, {added} placed at {banks}, lowers "
        f"{_fall(context, placement)}. {other}."
    )


def comparison_notes(prepared: PreparedPeriod, comparison: PlanReport, limits: Limits) -> list[str]:
    notes, actual, plans = _caveats(prepared), comparison.actual, comparison.plans
    if warning := gsii_warning(prepared.market, limits):
        notes.append(sentence(warning))
    if worse := [share(plan.turnover) for plan in plans if _worse_in_a_cascade(plan, actual)]:
        notes.append(
            f"In a default cascade, moving {joined(worse)} of the loans "
            "is worse than the actual network: more banks fail, or the losses are larger."
        )
    if any(map(cut_short, plans)):
        notes.append("The search reached its limit, so a longer one may find better plans.")
    further = " or the further limits that are set" * (limits != Limits(limits.share))
    return [
        *notes,
        *_on_cuts(comparison, comparison.capital),
        f"No plan takes a loan above {share(limits.share)} of the lender's equity{further}, or "
        f"enlarges one that is above. No bank gets over {share(comparison.most_per_bank)} more "
        "equity.",
        NOT_MODELLED,
    ]


def capital_notes(prepared: PreparedPeriod, report: CapitalReport) -> list[str]:
    notes = _caveats(prepared)
    if 0 < report.budget_used < 0.99 * report.budget:
        notes.append(
            f"Of the budget of {share(report.budget)}, the rest would gain nothing within the cap."
        )
    if cut_short(report):
        notes.append("The search reached its limit, so a longer one may find a better placement.")
    if "total_assets" not in report.rules:
        notes.append(
            "The rule by total assets is left out, since they are not known for all banks."
        )
    return [
        *notes,
        *better_rules(report, report, report.rules),
        *_on_cuts(report, [report]),
        f"The placement gives no bank over {share(report.most_per_bank)} more equity. The simple "
        "rules have no cap.",
        NOT_MODELLED,
    ]


def better_rules(
    context: ReportBasis, placed: MarketRisk, rules: Mapping[str, MarketRisk]
) -> list[str]:
    """A placement serves one measure, and a simple rule may serve the other better."""
    other: Objective = "debtrank" if context.objective == "debtrank2" else "debtrank2"
    best = min(rules, key=lambda rule: rules[rule].risk(other), default=None)
    if best is None or rules[best].risk(other) >= placed.risk(other) * (1 - WORTH_A_NOTE):
        return []
    return [
        f'The rule "{RULES[best]}" does more for {LOWERED[other]}. To place the budget for that '
        f"measure, choose the objective {other}."
    ]


def _caveats(prepared: PreparedPeriod) -> list[str]:
    quality, notes = prepared.quality, []
    if estimate := estimate_note(quality):
        notes.append(f"{estimate} Estimated loans count in every figure, and no plan changes one.")
    if quality.incomplete:
        notes.append("Reports are missing, so these figures may be far too high or too low.")
    if prepared.market.unfloored_equity is not None:
        notes.append("A bank with equity at or below zero gets no capital, and adds to no budget.")
    return notes


def _on_cuts(context: ReportBasis, placements: Sequence[CapitalOutcome]) -> list[str]:
    return [
        f"With {share(one.budget)} more capital, some loans fall under one of the peak's cuts, "
        f"which makes nobody safer. With them the peak is {number(one.assured_risk)}."
        for one in placements
        if one.assured_risk > one.risk(context.objective) * (1 + WORTH_A_NOTE)
    ]


def cut_short(found: PlanOutcome | CapitalOutcome) -> bool:
    return found.stop_reason in ("time_limit", "work_limit")


def _worse_in_a_cascade(plan: MarketRisk, actual: MarketRisk) -> bool:
    # A plan keeps each total only to within the tolerance.
    larger_losses = plan.cascade_losses > actual.cascade_losses * (1 + 10 * TOLERANCE)
    return larger_losses or plan.cascade_failures > actual.cascade_failures


def _fall(context: ReportBasis, outcome: MarketRisk) -> str:
    before, after = context.actual.risk(context.objective), outcome.risk(context.objective)
    return f"{LOWERED[context.objective]} from {number(before)} to {number(after)}"


def _without_risk(context: ReportBasis) -> str:
    return f"Nothing can be gained: {LOWERED[context.objective]} is zero already."
