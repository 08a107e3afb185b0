"""What a period has lost that weighing its filers cannot see: rows, volume, irregular lenders."""

from collections.abc import Collection
from datetime import date
from math import fsum

from riskgap.intake.policy import Policy
from riskgap.intake.rules.continuity.loans import unreported_share
from riskgap.intake.rules.continuity.profile import Profile, Roll, are_near, profile_of
from riskgap.intake.rules.continuity.returns import unlisted_lending, unlisted_share
from riskgap.intake.rules.decisions import Decisions, Shortfall
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.words import listed

NOTHING_ACCEPTED = Shortfall(balance_sheets=(), unreported_share=0)


def loss_in(
    ledger: Ledger, period: date, previous: Profile, policy: Policy, decisions: Decisions
) -> str | None:
    """Why the period is incomplete, if it is. `ledger` has the last filings of banks in doubt."""
    most, accepted = policy.incomplete_share, decisions.accepted.get(period, NOTHING_ACCEPTED)
    own, fuller = profile_of(ledger, period, policy), previous.fuller or previous
    once = fuller.lenders(period, decisions)
    if _net_loss(once, own.lending, accepted.lenders) > most:
        gone = sorted(once.keys() - own.lending.keys())
        return "it has shrunk step by step, and " * bool(previous.fuller) + (
            f"{len(gone)} of the {len(once)} lenders of {fuller.period} are missing "
            f"({_share(gone, once):.0%} of its volume): {listed(gone)}"
        )
    if own.excluded_share - max(previous.excluded_share, accepted.excluded_share) > most:
        return (
            f"{own.excluded_share:.0%} of the volume is left out, "
            f"against {previous.excluded_share:.0%} in {previous.period}"
        )
    lost, excused = (
        unreported(ledger, period, previous, policy, decisions),
        accepted.unreported_share,
    )
    if excused is not None and lost - excused > most:
        return (
            f"{lost:.0%} of the volume of {previous.period} is in loans that are no longer "
            "reported: did the load stop half-way?"
        )
    return None


def fuller_than(own: Profile, previous: Profile, decisions: Decisions) -> Roll | None:
    """The roll from before the market lost lenders, so that small losses add up."""
    fuller = previous.fuller or Roll(period=previous.period, lending=previous.lending)
    has_lost = _net_loss(fuller.lenders(own.period, decisions), own.lending) > 0
    is_accepted = own.period in decisions.accepted
    return fuller if has_lost and not is_accepted and are_near(fuller.period, own.period) else None


def unreported(
    ledger: Ledger, period: date, previous: Profile, policy: Policy, decisions: Decisions
) -> float:
    if ledger.totals_only or not (before := previous.loans):
        return 0.0
    successors = decisions.successors(before.banks, previous.period, period)
    if policy.reporting_threshold is None:
        return unreported_share(before, ledger, successors)
    in_loans = before.volume * unlisted_share(before, ledger, successors, policy)
    without_totals = ledger.sheets.keys() - unlisted_lending(ledger).keys()
    in_totals = fsum(previous.unlisted.get(bank, 0) for bank in without_totals)
    return (in_loans + in_totals) / (fsum(previous.lending.values()) or 1)


def _net_loss(
    before: dict[str, float], now: dict[str, float], excused: Collection[str] = ()
) -> float:
    """The share of the lenders that is gone, by number or by volume, less that of the newcomers."""
    gone = before.keys() - now.keys() - set(excused)
    new = [bank for bank, lent in now.items() if lent and bank not in before]
    by_number = (len(gone) - len(new)) / (len(before) or 1)
    return max(by_number, _share(gone, before) - _share(new, now), 0)


def _share(banks: Collection[str], lending: dict[str, float]) -> float:
    return fsum(lending[bank] for bank in banks) / (fsum(lending.values()) or 1)
