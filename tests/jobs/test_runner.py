"""A new kind of job needs only its own class, and gets priority, retries and calling off."""

import math
from types import SimpleNamespace

from riskgap.config import Settings
from riskgap.jobs.common.child import AbandonedError, TaskError
from riskgap.jobs.running import retries
from riskgap.jobs.running.job import Context, Job, Work
from riskgap.jobs.running.runner import Runner
from riskgap.jobs.solves.cluster import OutageError
from tests.support.markets import Q4
from tests.support.tools import until


class Chores(Job):
    name, seconds_given_up = "chore", math.inf

    def __init__(self, lease, run, todo=()):
        super().__init__(Context(lease, "", Settings(), None))
        self.run, self.todo, self.done = run, set(todo), []

    def due(self):
        return [Work(name, "market", Q4, name) for name in self.todo]

    def start(self, work, called_off):
        return lambda: self.run(work.subject, called_off)

    def save(self, work, result):
        self.todo.remove(work.key)
        self.done.append(result)
        return "done"


class Later(Chores):
    name, gives_way = "later", "to_due"


def cycle(runner):
    runner.collect()
    return runner.advance()


def waits(name, called_off):
    called_off.wait(60)
    raise AbandonedError


def test_failing_work_gets_its_attempts_and_holds_up_no_other():
    def run(name, _):
        if name == "bad":
            raise TaskError("no luck")
        return name

    job = Chores(SimpleNamespace(term=1), run, ["bad", "good"])
    runner = Runner([job], lambda: None)
    until(lambda: cycle(runner) == {"chore": 0}, pause=0.01)
    assert (job.done, job.outcomes) == (["good"], {"failed": 3, "done": 1})
    job.todo.clear()
    cycle(runner)
    job.todo.add("bad")
    until(lambda: cycle(runner) == {"chore": 0}, pause=0.01)
    assert job.outcomes["failed"] == 6


def test_failed_work_rests_and_is_still_waited_for(monkeypatch):
    monkeypatch.setattr(retries, "FIRST_REST", 60)
    job = Chores(SimpleNamespace(term=1), lambda name, _: int(name), ["bad", "1"])
    runner = Runner([job], lambda: None)
    until(lambda: cycle(runner) and job.done and job.outcomes["failed"], pause=0.01)
    assert (cycle(runner), runner.running(job), job.outcomes["failed"]) == ({"chore": 1}, 0, 1)


def test_an_outage_uses_up_no_attempt_of_the_work_that_met_it():
    errors = [TaskError("no luck")] * 2 + [OutageError("no worker")] * 5

    def run(name, _):
        if errors:
            raise errors.pop()
        return name

    runner = Runner([job := Chores(SimpleNamespace(term=1), run, ["one"])], lambda: None)
    until(lambda: cycle(runner) and job.done, pause=0.01)
    assert job.outcomes == {"failed": 7, "done": 1}


def test_a_job_gives_way_to_those_before_it_and_starts_again_afterwards():
    lease = SimpleNamespace(term=1)
    first, later = Chores(lease, waits), Later(lease, waits, ["slow"])
    runner = Runner([first, later], lambda: None)
    cycle(runner)
    first.todo.add("urgent")
    until(lambda: cycle(runner) and later.outcomes["abandoned"], pause=0.01)
    assert (runner.running(first), runner.running(later)) == (1, 0)
    first.todo.clear()
    until(lambda: cycle(runner) and runner.running(later), pause=0.01)
    runner.close()


def test_a_result_from_an_earlier_term_as_leader_is_not_stored():
    job = Chores(lease := SimpleNamespace(term=1), lambda name, _: name, ["one"])
    runner = Runner([job], lambda: None)
    runner.advance()
    lease.term = 2
    until(lambda: runner.collect()[0]["chore"], pause=0.01)
    assert (job.done, job.outcomes) == ([], {"abandoned": 1})
