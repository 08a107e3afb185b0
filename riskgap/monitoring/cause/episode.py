"""An episode's cause, from the assessments of its periods."""

from collections.abc import Callable
from datetime import date

from riskgap.assessment.period import Assessment
from riskgap.intake.rules.decisions import Decisions
from riskgap.monitoring.cause.finding import find_cause
from riskgap.monitoring.cause.observation import Observation
from riskgap.monitoring.episodes import Cause, Episode


def cause_of(episode: Episode, load: Callable[[date], Assessment], decided: Decisions) -> Cause:
    """It is that of the episode's last period."""

    def observe(day: date) -> Observation:
        return Observation.before(episode.last, load(day), decided)

    facts = episode.signal, episode.measure, episode.rise, episode.since
    cause = find_cause(*facts, episode.baseline, episode.last, observe)
    return Cause(text=cause.details_sentence(), details=cause.model_dump(mode="json"))
