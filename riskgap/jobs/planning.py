"""Searching for the plans and placements that the pages have been asked for."""

import threading
from collections.abc import Callable

import sqlalchemy as sa

from riskgap.assessment.period import Assessment
from riskgap.assessment.remedies.question import RemedyQuestion
from riskgap.jobs.running.job import Job, Work
from riskgap.jobs.solves.task import RevisionTask, seconds_until_hung
from riskgap.storage import records, remedies
from riskgap.storage.remedies import RemedySearch


class Plans(Job[RemedySearch, str]):
    name = "plan"

    def due(self) -> list[Work[RemedySearch]]:
        with self.lease.engine.connect() as connection:
            asked = remedies.unanswered(connection)
        return [Work(one.key, one.market, one.period, one) for one in asked]

    def start(self, work: Work[RemedySearch], called_off: threading.Event) -> Callable[[], str]:
        with self.lease.writing() as connection:
            remedies.update(connection, work.subject.key, started_at=sa.func.now())
        return lambda: self._search(work.subject, called_off)

    def save(self, work: Work[RemedySearch], result: str) -> str:
        with self.lease.writing() as connection:
            remedies.update(connection, work.subject.key, answer=result)
        return "found"

    def fail(self, work: Work[RemedySearch], error: Exception, reason: str, final: bool) -> None:
        if final:
            with self.lease.writing() as connection:
                remedies.update(connection, work.subject.key, error=reason)

    def _search(self, asked: RemedySearch, called_off: threading.Event) -> str:
        question, settings = RemedyQuestion(**asked.question), self.settings
        with self.reading(called_off) as connection:
            measured = records.load_measurement(connection, asked.measurement_id)
            before = question.in_round(question.rounds - 1)
            earlier = remedies.find(connection, asked.measurement_id, before)
        limits = (
            seconds_until_hung(question.seconds, settings.solver_grace),
            settings.solver_memory_mb,
        )
        task = RevisionTask(_answer, measured, (question, earlier and earlier.answer), *limits)
        return self.context.run_task(task, called_off)


def _answer(measured: Assessment, asked: tuple[RemedyQuestion, str | None]) -> str:
    """It runs in a solver's process, and the daemon's own need load no solver."""
    from riskgap.assessment.remedies.comparison import remedies
    from riskgap.assessment.remedies.reports import Remedies

    earlier = Remedies.model_validate_json(asked[1]) if asked[1] else None
    return remedies(measured.input, asked[0], earlier).model_dump_json()
