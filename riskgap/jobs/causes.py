"""Finding the cause of each episode, outside the cycle: a large market takes seconds."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import ClassVar

import sqlalchemy as sa

from riskgap.assessment.period import Assessment
from riskgap.jobs.common.child import AbandonedError, OverLimitError, run_in_child
from riskgap.jobs.judging.evaluation import lock_market
from riskgap.jobs.measuring.job import is_small
from riskgap.jobs.running.job import Context, Job, Work
from riskgap.monitoring.cause.finding import cause_of
from riskgap.monitoring.episodes import Episode, WordedCause
from riskgap.storage import decisions, episodes
from riskgap.storage.episodes import KeyedEpisode
from riskgap.storage.queries.past import judged_assessment
from riskgap.storage.server.connection import DATABASE_ERRORS, engine_for, snapshot

AT_ONCE = 8  # episodes, between two writes of the market's status


def stored_cause(engine: sa.Engine, market: str, episode: Episode) -> WordedCause:
    """It holds no transaction while it computes, which the server would end as idle."""

    def load(day: date) -> Assessment:
        with snapshot(engine) as connection:
            return judged_assessment(connection, market, episode.signal, day)

    with snapshot(engine) as connection:
        decided = decisions.in_force(connection, market)
    return cause_of(episode, load, decided)


@dataclass(frozen=True)
class CauseTask:
    worker: ClassVar[str] = "explainer"
    hidden: ClassVar[tuple[str, ...]] = ("RISKGAP_",)

    url: str = field(repr=False)
    due: KeyedEpisode
    seconds: float
    memory_mb: int

    def load(self, announce_compiling: Callable[[], None]) -> None:
        pass

    def run(self) -> WordedCause | None:
        """None if the store is out of reach."""
        try:
            return stored_cause(engine_for(self.url), self.due.market, self.due.episode)
        except DATABASE_ERRORS:
            return None


Found = dict[str, WordedCause]  # by the episode's key


class Causes(Job[KeyedEpisode, Found]):
    """An alert never waits for its cause. The cause joins its text once it is found."""

    name, final_errors = "cause", (OverLimitError,)
    seconds_given_up = math.inf

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._due: list[KeyedEpisode] = []

    def due(self) -> list[Work[KeyedEpisode]]:
        with self.lease.engine.connect() as connection:
            self._due = episodes.unexplained(connection)
        return [Work(one.cause_key, one.market, one.episode.last, one) for one in self._due]

    def start(self, work: Work[KeyedEpisode], called_off: threading.Event) -> Callable[[], Found]:
        """It takes more of the market's along, but an ended one holds up none that lasts."""
        kind = work.market, bool(work.subject.episode.ended)
        alike = [
            one
            for one in self._due
            if (one.market, bool(one.episode.ended)) == kind
            and not (one is work.subject or self.retries.is_resting(one.cause_key))
        ]

        def find() -> Found:
            found = {work.subject.cause_key: self._find(work.subject, called_off)}
            with suppress(Exception):  # the one that fails does so again in its own turn
                for one in alike[: AT_ONCE - 1]:
                    found[one.cause_key] = self._find(one, called_off)
            return found

        return find

    def save(self, work: Work[KeyedEpisode], result: Found) -> str:
        with self.lease.writing() as connection:
            lock_market(connection, work.market)
            # An episode whose periods have changed meanwhile was explained from the wrong ones.
            wanted = {one.cause_key for one in episodes.unexplained(connection)} & result.keys()
            if wanted:
                episodes.save_causes(connection, {key: result[key] for key in wanted})
                self.evaluate(connection, work.market)
        return "found"

    def _find(self, due: KeyedEpisode, called_off: threading.Event) -> WordedCause:
        if called_off.is_set():
            raise AbandonedError
        with self.lease.engine.connect() as connection:
            small = is_small(connection, due.market, due.episode.last)
        if small:
            return stored_cause(self.lease.engine, due.market, due.episode)
        limits = self.settings.measurement_time_limit, self.settings.measurement_memory_mb
        if cause := run_in_child(CauseTask(self.context.url, due, *limits), called_off):
            return cause
        called_off.wait(1)
        raise AbandonedError("the store is out of reach")
