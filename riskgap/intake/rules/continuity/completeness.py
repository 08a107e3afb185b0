"""Whether a period lacks much of what the last complete one had."""

from collections.abc import Collection
from datetime import date
from math import fsum
from typing import NamedTuple

from riskgap.intake.policy import Policy
from riskgap.intake.rules.continuity.loans import unreported_share
from riskgap.intake.rules.continuity.profile import Profile, Roll, are_near, profile_of
from riskgap.intake.rules.continuity.returns import unlisted_lending, unlisted_share
from riskgap.intake.rules.decisions import Decisions, Shortfall
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.rules.unit_change import UNIT_JUMP, warn_of_banks_in_new_units
from riskgap.intake.words import listed

NOTHING_ACCEPTED = Shortfall(unreported_share=0)


class _Verdict(NamedTuple):
    fault: str | None  # why the period is incomplete, unless it is excused
    shortfall: Shortfall
    excused: bool  # a decision covers the shortfall


def compare(
    ledger: Ledger,
    reported: Collection[str],
    period: date,
    previous: Profile | None,
    policy: Policy,
    decisions: Decisions,
) -> tuple[bool, Profile]:
    """Whether the period is incomplete, and the profile for the next one.

    `reported` are its lenders before any loan was left out.
    """
    own = profile_of(ledger, period, policy.reporting_threshold is not None)
    if previous is None or not previous.reaches(period):
        return False, own
    _warn_of_new_unit(ledger, own, previous)
    warn_of_banks_in_new_units(ledger, previous.sizes)
    expected = previous.lenders(period, decisions)
    shortfall = Shortfall(
        lenders=tuple(sorted(expected.keys() - own.lending.keys())),
        excluded_share=own.excluded_share,
        totals_only=ledger.totals_only,
        unreported_share=_unreported(ledger, period, previous, policy, decisions),
    )
    most, accepted = policy.incomplete_share, decisions.accepted.get(period)
    fuller = previous.fuller or Roll(period=previous.period, lending=previous.lending)
    once = fuller.lenders(period, decisions) if previous.fuller else expected
    lost = _net_loss(once, own.lending)
    verdict = _against_last(shortfall, accepted, previous, expected, most)
    if not verdict.fault and lost > most:
        verdict = _against_fuller(shortfall, accepted, fuller.period, once, own.lending, most)
    fault, shortfall, excused = verdict
    if accepted and excused:
        if fault:
            ledger.find("accepted", "note", f"accepted as complete, though {fault}", 1)
        awaited = tuple(sorted({*shortfall.lenders} - {*accepted.lenders}))
        fault, shortfall = None, shortfall.model_copy(update={"lenders": awaited})
    outstanding = tuple(bank for bank in shortfall.lenders if bank not in reported)
    lacks = {"shortfall": shortfall, "outstanding": outstanding}
    if not fault:
        still_fuller = not excused and are_near(fuller.period, period) and lost > 0
        return False, own.model_copy(update=lacks | {"fuller": fuller if still_fuller else None})
    ledger.find("incomplete", "warning", fault, max(len(shortfall.lenders), 1))
    ours = own.model_dump(include={"median_equity", "median_lending", "sizes", "handed_on_by"})
    return True, previous.model_copy(update=ours | lacks)


def past_unusable(
    previous: Profile | None, period: date, lenders: Collection[str], decisions: Decisions
) -> Profile | None:
    """What a period hands on that yields no market. `lenders` have reported all the same."""
    if previous is None or not previous.reaches(period):
        return None
    missing = sorted(previous.lenders(period, decisions).keys() - set(lenders))
    lacks = {"shortfall": Shortfall(), "outstanding": tuple(missing)}
    return previous.model_copy(update={"handed_on_by": period, **lacks})


def _warn_of_new_unit(ledger: Ledger, own: Profile, previous: Profile) -> None:
    for what, figure in (("equity", "median_equity"), ("lending", "median_lending")):
        now, before = getattr(own, figure), getattr(previous, figure)
        if now and before and not 1 / UNIT_JUMP < now / before < UNIT_JUMP:
            message = (
                f"the median bank's {what} is {now / before:.3g} times that of the period "
                "before: has the unit changed?"
            )
            ledger.find("unit_change", "warning", message, 1)


def _unreported(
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


def _against_last(
    now: Shortfall,
    accepted: Shortfall | None,
    before: Profile,
    lenders: dict[str, float],
    most: float,
) -> _Verdict:
    excused = accepted is not None and not _fault(now, accepted, before, lenders, most)
    return _Verdict(_fault(now, NOTHING_ACCEPTED, before, lenders, most), now, excused)


def _against_fuller(
    now: Shortfall,
    accepted: Shortfall | None,
    period: date,
    once: dict[str, float],
    lending: dict[str, float],
    most: float,
) -> _Verdict:
    """For a market that has lost too many of the lenders that it had `once`, a few at a time."""
    gone = sorted(once.keys() - lending.keys())
    return _Verdict(
        f"it has shrunk step by step, and {_missing(gone, once, period)}",
        now.model_copy(update={"lenders": tuple(sorted({*now.lenders, *gone}))}),
        accepted is not None and _net_loss(once, lending, accepted.lenders) <= most,
    )


def _fault(
    now: Shortfall, accepted: Shortfall, before: Profile, lenders: dict[str, float], most: float
) -> str | None:
    """Why the period is incomplete, if it is."""
    if now.totals_only and before.observed and not accepted.totals_only:
        return f"it has only totals so far, and waits for its loans: {before.period} had them"
    missing = sorted({*now.lenders} - {*accepted.lenders})
    if len(missing) > most * len(lenders) or _share(missing, lenders) > most:
        return _missing(missing, lenders, before.period)
    if now.excluded_share - max(before.excluded_share, accepted.excluded_share) > most:
        return (
            f"{now.excluded_share:.0%} of the volume is left out, "
            f"against {before.excluded_share:.0%} in {before.period}"
        )
    unreported, excused = now.unreported_share or 0, accepted.unreported_share
    if excused is not None and unreported - excused > most:
        return (
            f"{unreported:.0%} of the volume of {before.period} is in loans that are no longer "
            "reported: did the load stop half-way?"
        )
    return None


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


def _missing(banks: list[str], lenders: dict[str, float], period: date) -> str:
    return (
        f"{len(banks)} of the {len(lenders)} lenders of {period} are missing "
        f"({_share(banks, lenders):.0%} of its volume): {listed(banks)}"
    )
