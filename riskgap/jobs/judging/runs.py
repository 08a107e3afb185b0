"""Which periods are compared with each other."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from riskgap.intake.rules.continuity import are_near
from riskgap.lead import counts


@dataclass
class Run:
    """Complete periods, each of which is compared with the one before it."""

    after_unknown: bool  # a period that would precede it has vanished, or is not examined yet
    periods: list[Any] = field(default_factory=list)


def runs_of(periods: Sequence[Any]) -> list[Run]:
    """`periods` are rows of `outline.periods`."""
    known, runs, hole = {one.period for one in periods}, list[Run](), False
    for one in periods:
        unexamined = one.follows and one.follows not in known and are_near(one.follows, one.period)
        hole = hole or one.vanished or bool(unexamined)
        if not counts(one):
            continue
        if hole or not runs or not are_near(runs[-1].periods[-1].period, one.period):
            runs.append(Run(after_unknown=hole))
        runs[-1].periods.append(one)
        hole = False
    return runs


def has_complete_gap(period: Any) -> bool:
    """While a correction is being solved, the period's gap is that of its earlier reports."""
    return bool(period.solution_id) and not period.solved_quality["incomplete"]
