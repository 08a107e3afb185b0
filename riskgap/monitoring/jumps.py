"""How the gap ratio has moved from one period to the next, for the alerts Jumped and Rising."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from riskgap.monitoring.periods import Period

NOISE = 0.005  # a rise in the gap ratio that the search's own variation could explain


class ShareReading(NamedTuple):
    ratio: float
    head_start: float = 0.0  # what further search had added to the solves that it descends from


class ShareMove(NamedTuple):
    change: float | None = None  # since the period before
    rising_periods: int | None = None  # in a row


class Moves(NamedTuple):
    """Under the names that a market's status has for them."""

    gap_ratio_change: float | None = None
    rising_periods: int | None = None
    peak_gap_ratio_change: float | None = None
    peak_rising_periods: int | None = None


def moves_of(stretch: Sequence[Period]) -> dict[date, Moves]:
    """For each period of a stretch that has a gap.

    While a correction is being solved, its period counts as it was. One that was incomplete is
    left out until it is solved anew.
    """
    periods = [one for one in stretch if not one.solve or one.has_complete_gap]
    # After an upgrade, the earlier method's comparison stands until both periods are reassessed.
    version = min((one.settings.method_version for one in periods[-2:] if one.settings), default=0)
    plain, peak = (
        moves(_readings(one, version, of_peak) for one in periods) for of_peak in (False, True)
    )
    return {
        one.period: Moves(
            *move, *(of_peak if one.settings.measure == "peak_debtrank" else ShareMove())
        )
        for one, move, of_peak in zip(periods, plain, peak, strict=True)
        if one.settings
    }


def moves(periods: Iterable[Mapping[Hashable, ShareReading]]) -> list[ShareMove]:
    """Each period has its first solve's reading under each set of settings, oldest first.

    Two are compared only under settings that both were solved with, so that neither a change of
    settings nor a better solve of the same data looks like a change in the market.
    """
    found, rising = [], 0
    for before, after in pairwise([{}, *periods]):
        change = next((_change(before[key], after[key]) for key in after if key in before), None)
        rising = rising + 1 if (change or 0) > NOISE else 0
        found.append(ShareMove() if change is None else ShareMove(change, rising))
    return found


def _readings(period: Period, method_version: int, of_peak: bool) -> dict[Hashable, ShareReading]:
    found: dict[Hashable, ShareReading] = {}
    asked = period.settings and period.settings.question
    for solve in period.first_solves:
        gap, ahead = solve.peak_gap if of_peak else solve.gap, solve.head_start
        fits = (solve.settings.question, solve.settings.method_version) == (asked, method_version)
        if fits and gap and gap.ratio is not None:
            head_start = ahead.peak_gap_ratio if of_peak else ahead.gap_ratio
            found[solve.settings, solve.effort] = ShareReading(gap.ratio, head_start)
    return found


def _change(before: ShareReading, after: ShareReading) -> float:
    """A rise counts only beyond what a greater head start could explain.

    How much of a head start a solve has kept is unknown, so it never makes a fall, or a rise.
    """
    change = after.ratio - before.ratio
    return change - max(0.0, min(change, after.head_start - before.head_start))
