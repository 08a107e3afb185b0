"""A market's episodes, crossings, signals and gap in words, for alerts, commands and pages."""

from riskgap.assessment.limits_wording import WAITING, beside_gap, limited_gap_sentence
from riskgap.assessment.wording import MEASURE_NAMES, named
from riskgap.intake.words import listed
from riskgap.monitoring.episodes import Episode, SignalStatus
from riskgap.monitoring.events import RecordedEvent
from riskgap.monitoring.signals import ALERTS, Signal
from riskgap.monitoring.status import Crossing, Latest, MarketStatus

SUBJECTS: dict[Signal, str] = {"gap": "Divergence", "risk": "Risk"}
ENDINGS = {
    "returned": "came back to its baseline",
    "acknowledged": "was acknowledged",
    "incomparable": "could not be compared any further",
    "withdrawn": "was withdrawn after a change of reports or settings",
}


def crossing_sentence(crossing: Crossing) -> str:
    levels = f"from {crossing.from_level} to {crossing.to_level}"
    ratio = f"{crossing.avoidable_share:.1%} of {named(crossing.measure)}"
    cause = " The cause is a better solve, not a change in the market." if crossing.cause else ""
    return f"{crossing.period} crossed {levels}, with {ratio} avoidable.{cause}"


def episode_headline(episode: Episode) -> str:
    since, size = episode.since, f"{episode.rise:.0%} above its baseline"
    if episode.signal == "gap":
        return f"The market has diverged since {since}: against the benchmark, its risk is {size}."
    return f"Risk has been elevated since {since}: it is {size}."


def episode_text(episode: Episode) -> str:
    """Since when, by how much, and why if that is known."""
    measure, baseline = MEASURE_NAMES[episode.measure], episode.baseline
    opening = "The market has diverged" if episode.signal == "gap" else "Risk has been elevated"
    figure = f"the {measure}" + ", relative to the benchmark's," * (episode.signal == "gap")
    span = f"{baseline[0]} to {baseline[-1]}" if baseline[1:] else baseline[0]
    text = (
        f"{opening} since {episode.since}: in {episode.last} {figure} is {episode.rise:.1%} "
        f"above its baseline of {span}."
    )
    return f"{text} {episode.cause.text}" if episode.cause else text


def ending_sentence(episode: Episode) -> str:
    """With who ended it, and why."""
    if not episode.ended:
        return "It still holds."
    who = f" by {episode.acknowledged_by}" if episode.acknowledged_by else ""
    why = f": {episode.reason.rstrip('.')}" if episode.reason else ""
    return f"It {ENDINGS[episode.ended]}{who}{why}."


def past_episode_text(episode: Episode) -> str:
    """Of one that has ended."""
    text = (
        f"{ALERTS[episode.signal]} from {episode.since} to {episode.last}, at most "
        f"{episode.highest_rise:.1%} above its baseline. {ending_sentence(episode)}"
    )
    if not episode.cause:
        return text
    return f"{text} In {episode.last} the rise was {episode.rise:.1%}. {episode.cause.text}"


def event_sentence(event: RecordedEvent) -> str:
    what = ENDINGS.get(event.event) or f"was raised, {event.rise:.1%} above its baseline"
    return f"{event.created_at:%Y-%m-%d}, on period {event.period}: {ALERTS[event.signal]} {what}."


def signal_sentence(status: SignalStatus) -> str:
    """How a signal stands, in an episode or outside one."""
    subject, needed = SUBJECTS[status.signal], status.periods_needed
    if status.episode:
        return f"{ALERTS[status.signal]}: {episode_text(status.episode)}"
    if status.rise is None and status.waiting:
        return f"{subject} is not judged yet: some periods are still to be assessed."
    if status.rise is None:
        more = f"{needed} more period{'s' * (needed > 1)}"
        return f"{subject} is not judged yet: the market needs {more}."
    count = status.baseline_periods
    return (
        f"{subject} raises no alert: {status.period} is {status.rise:+z.1%} "
        f"from its baseline of {count:,} period{'s' * (count > 1)}."
    )


def filling_sentence(latest: Latest) -> str:
    """Of a period that waits for filings. Empty for any other."""
    if not ((filling := latest.filling) and filling.awaited):
        return ""
    count, peak = len(filling.filed), filling.provisional_peak_debtrank
    due = f", and due by {filling.due_at:%Y-%m-%d}" * (filling.due_at > filling.since)
    said = (
        f"{latest.period} is filling up: {count:,} of {count + len(filling.awaited):,} banks have "
        f"filed. Awaited since {filling.since:%Y-%m-%d}{due}: {listed([*filling.awaited])}."
    )
    if peak is None:
        return said
    return f"{said} Provisional peak DebtRank, if their last filings still held: {peak:.3g}."


def beside_current_gap(status: MarketStatus) -> list[str]:
    """The gap within the limits, or why it is missing, and what is worse by other measures."""
    within = status.within_limits
    said = limited_gap_sentence(within, status.measure or "debtrank", status.avoidable_share)
    return beside_gap(said or why_missing(status), status.cascades, status.debtrank2_check, within)


def why_missing(status: MarketStatus) -> str:
    """Of the gap within the limits. Empty if it is there, or is not asked for."""
    if status.within_limits_state == "failed":
        reason = (status.within_limits_reason or "its solve failed").rstrip(".")
        return f"The gap within the large-exposure limits is not known: {reason}."
    return WAITING if status.within_limits_state == "waiting" else ""
