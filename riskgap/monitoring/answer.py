"""The four questions that every command and page answers first, about one period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from riskgap.assessment import wording
from riskgap.assessment.estimate_wording import estimate_note, range_sentence
from riskgap.assessment.limits_wording import after_verdict
from riskgap.assessment.period import Assessment
from riskgap.intake.words import counted
from riskgap.monitoring.cause.record import Cause
from riskgap.monitoring.episodes import Episode
from riskgap.monitoring.noise import noise_of
from riskgap.monitoring.status import MarketStatus
from riskgap.monitoring.wording import episode_headline, filling_sentence, why_missing

NAMED_BANKS = 3
UNSETTLED = "The search had not settled when it ended, so the gap may be understated."
TRACKED = "The benchmark is tracked from a neighbouring period's, so the gap may be understated."
INCOMPLETE = "Incomplete: reports are missing, so these figures may be far too high or too low."


class Earlier(NamedTuple):
    """The period that one is compared with."""

    period: date
    avoidable_share: float
    noise: float


@dataclass(frozen=True)
class Past:
    """What a market's history says of one period."""

    earlier: Earlier | None = None
    episodes: Sequence[Episode] = ()  # as they stood in it, the gap's first
    is_usual: bool = False  # its gap was judged against the baseline, and raised no alert


@dataclass(frozen=True)
class PeriodAnswer:
    """Each question has its sentences, the most important first."""

    avoidable: list[str] = field(default_factory=list)
    change: list[str] = field(default_factory=list)
    banks: list[str] = field(default_factory=list)
    data: list[str] = field(default_factory=list)

    @property
    def by_question(self) -> dict[str, list[str]]:
        return {name.title(): said for name, said in vars(self).items() if said}


def answer_for(
    assessment: Assessment, past: Past | None = None, status: MarketStatus | None = None
) -> PeriodAnswer:
    """`status` is the market's, if this is its current period. One period alone has no `past`."""
    beside = after_verdict(assessment)
    if status and status.gap_period == assessment.input.period and assessment.solution:
        beside.insert(0, why_missing(status))
    if assessment.has_gap and assessment.solution:
        proof = assessment.solution.proof
        doubt = TRACKED if proof.search == "tracked" else UNSETTLED
        beside.append(doubt * (proof.settled is False))
    data = [*(about_later_reports(status) if status else ()), *_about_its_reports(assessment)]
    if status and not status.retired:
        earlier = {one.period for one in status.problems if one.period < assessment.input.period}
        said = f"`riskgap history` lists {counted(len(earlier), 'earlier period')} with a problem."
        data += [said] * bool(earlier)
    return PeriodAnswer(
        [wording.verdict(assessment), *filter(None, beside)],
        [*_change(assessment, past)] if past else [],
        [*filter(None, [_banks(assessment, past.episodes if past else ())])],
        data or ["The reports passed every check."],
    )


def about_later_reports(status: MarketStatus) -> Iterator[str]:
    """Why the current period is not the newest."""
    if status.retired or not (latest := status.latest):
        return
    if filling := filling_sentence(latest):
        yield filling
    later = [one for one in status.problems if one.period > (status.period or date.min)]
    for one in later[::-1]:
        if not (filling and one.period == latest.period):
            yield wording.sentence(f"{one.period} cannot be used: {one.reason}")


def _change(assessment: Assessment, past: Past) -> Iterator[str]:
    yield from map(episode_headline, past.episodes[:1])
    if (share := assessment.avoidable_share) is None or not past.earlier:
        yield from ["There is no earlier gap to compare it with."] * (not past.episodes)
        return
    change = share - past.earlier.avoidable_share
    noise = past.earlier.noise + noise_of(assessment)
    said = f"Since {past.earlier.period}, the avoidable share has moved by {wording.points(change)}"
    if abs(change) <= noise:
        yield f"{said}, which is within the search's noise of {100 * noise:.1f}."
    else:
        usual = ", but no unusual rise for this market" * (past.is_usual and change > 0)
        yield f"{said}. That is more than the search's noise{usual}."


def _banks(assessment: Assessment, episodes: Sequence[Episode]) -> str:
    if cause := next((one.cause for one in episodes if one.cause), None):
        return Cause.model_validate(cause.details).banks_sentence()
    prepared, figures = assessment.input, assessment.figures
    sizes, whole = getattr(figures["actual"], assessment.objective), "risk"
    if assessment.gap and assessment.gap > 0:
        sizes, whole = sizes - getattr(figures["benchmark"], assessment.objective), "gap"
    banks = [
        wording.bank_named(prepared.market.banks[n], prepared.names[n])
        for n in np.argsort(-sizes, kind="stable")[:NAMED_BANKS]
        if sizes[n] > 0
    ]
    return f"The largest parts of the {whole} lie with {wording.joined(banks)}." * bool(banks)


def _about_its_reports(assessment: Assessment) -> Iterator[str]:
    quality = assessment.input.quality
    yield from [INCOMPLETE] * quality.incomplete
    yield from filter(None, [estimate_note(quality) or range_sentence(quality)])
    if quality.excluded_volume_share:
        left_out = wording.percent(quality.excluded_volume_share)
        yield f"{left_out} of the reported volume is left out by the data rules."
    if sheets := quality.balance_sheets_from:
        age = (assessment.input.period - sheets).days
        yield f"The oldest balance sheet is of {sheets}, {age} days earlier."
    weighty = (one for one in quality.findings if one.severity != "note" or one.code == "in_doubt")
    yield from (wording.sentence(one.message) for one in weighty)
    yield from map(wording.sentence, filter(None, [assessment.limits_warning]))
