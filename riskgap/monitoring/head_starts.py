"""What a solve has inherited from further search on the solves that it descends from."""

import math
from collections.abc import Iterable

from riskgap.monitoring.periods import HeadStart, RecordedSolve
from riskgap.risk.gap import Gap


def head_starts(solves: Iterable[RecordedSolve]) -> dict[int, HeadStart]:
    """By id. Each solve must come after its parent.

    One that a neighbour has mended only caught up with that neighbour, and has its head start.
    """
    found: dict[int, HeadStart] = {}
    known: dict[int | None, RecordedSolve] = {}
    falls: dict[int, float] = {}  # of the benchmark, since the first solve of the same input
    for one in solves:
        known[one.id], parent = one, known.get(one.parent)
        ahead, falls[one.id] = found[parent.id] if parent else HeadStart(), 0.0
        if parent and one.improves == parent.id:
            old, new = parent.solve, one.solve
            falls[one.id] = falls[parent.id] + _fall(old.watched_gap, new.watched_gap)
            ahead = HeadStart(
                ahead.gap_ratio + _ratio(new.gap) - _ratio(old.gap),
                ahead.peak_gap_ratio + _ratio(new.peak_gap) - _ratio(old.peak_gap),
                max(ahead.benchmark, falls[one.id]),
            )
        found[one.id] = ahead
    return found


def _ratio(gap: Gap | None) -> float:
    return (gap.ratio if gap else None) or 0.0


def _fall(old: Gap | None, new: Gap | None) -> float:
    if old and new and min(old.benchmark, new.benchmark) > 0:
        return math.log(old.benchmark / new.benchmark)
    return 0.0
