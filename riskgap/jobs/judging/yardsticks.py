"""The settings behind a gap, and the thresholds that were meant for them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel

from riskgap.assessment import options_for
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Thresholds
from riskgap.intake.policy import Policy
from riskgap.method_version import METHOD_VERSION
from riskgap.storage import periods as states
from riskgap.storage.status import Basis

Yardstick = str


class JudgedBy(BaseModel):
    yardstick: Yardstick
    thresholds: Thresholds


def yardstick_of(solve: Any) -> Yardstick:
    """Levels of different yardsticks are never compared. `solve` is a row from `outline`."""
    options, policy = SolveOptions(**solve.options), Policy(**solve.solved_policy)
    return _yardstick(options, policy, solve.method_version)


def fits(solve: Any, basis: Basis) -> bool:
    """Whether today's settings would have asked for this very gap."""
    options = options_for(basis.options, solve.solved_quality["estimated"])
    return yardstick_of(solve) == _yardstick(options, basis.policy, METHOD_VERSION)


@dataclass(frozen=True)
class Limits:
    """By period, for those that have a gap."""

    now: dict[date, Thresholds]
    before: dict[date, Thresholds]  # at the last evaluation, if that was by the same yardstick


def limits_of(periods: Sequence[Any], basis: Basis, last: Thresholds) -> Limits:
    """A gap from earlier settings keeps its thresholds. `last` stand in where none are noted."""
    limits = Limits({}, {})
    for one in periods:
        if one.solution_id:
            noted = JudgedBy(
                **one.judged_by or {"yardstick": yardstick_of(one), "thresholds": last}
            )
            now = limits.now[one.period] = (
                basis.thresholds if fits(one, basis) else noted.thresholds
            )
            same = noted.yardstick == yardstick_of(one)
            limits.before[one.period] = noted.thresholds if same else now
    return limits


def note_limits(
    connection: sa.Connection, market: str, periods: Sequence[Any], limits: Limits
) -> None:
    for one in periods:
        if one.solution_id:
            noted = JudgedBy(yardstick=yardstick_of(one), thresholds=limits.now[one.period])
            if (document := noted.model_dump()) != one.judged_by:
                states.update(connection, market, one.period, judged_by=document)


def _yardstick(options: SolveOptions, policy: Policy, method_version: int) -> Yardstick:
    # Without defaults, so that a setting which a later release adds changes no yardstick.
    question = options.model_dump(include=set(options.question), exclude_defaults=True)
    chosen = question | policy.model_dump(exclude_defaults=True)
    return json.dumps([method_version, chosen], sort_keys=True)
