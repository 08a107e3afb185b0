import json
import threading
from dataclasses import replace

import pytest
import sqlalchemy as sa

from riskgap.assessment.improvement import Improvement
from riskgap.jobs.common.child import TaskError
from riskgap.storage import improving
from tests.support.markets import Q1, Q2, Q3, Q4
from tests.support.solvers import finds_by_input, finds_ratios, finds_rings, improves, rings
from tests.support.tools import until

TIMED = {"work_limit": None, "time_limit": 1}
CORRECTION = "UPDATE riskgap.bank_report SET equity = 1.001 * equity WHERE period = %s"


class Rounds:
    """Rounds of ten seconds that gain nothing, and number themselves in the memory."""

    def __init__(self):
        self.seen = []

    def __call__(self, task, _cancelled):
        done = int(task.memory or 0)
        self.seen.append((task.solved.input.period, done, task.seconds_left))
        return Improvement(None, b"%d" % (done + 1), min(10, task.seconds_left), finished=False)


class Held:
    """A round that has found `ratios` when it is called off, and answers once it is released."""

    def __init__(self, ratios):
        self.started, self.called_off, self.release = (threading.Event() for _ in range(3))
        self._improve, self.later = improves(finds_ratios(ratios)), Rounds()

    def __call__(self, task, cancelled):
        if self.started.is_set():
            return self.later(task, cancelled)
        self.started.set()
        assert cancelled.wait(60)
        self.called_off.set()
        assert self.release.wait(60)
        return replace(self._improve(task, cancelled), memory=b"7", finished=False)


def solved(store, ratios, **settings):
    """Reports that differ a little from period to period, and first solves that start warm."""
    for period in ratios:
        store.report(period, 0.2 + period.month / 1000)
    store.settle(solve=finds_ratios(ratios, warm_started=True), **TIMED | settings)


def in_a_round(store, held, **settings):
    leader = store.leader(solve=finds_by_input, improve=held, improve_limit=11, **TIMED | settings)
    leader.request_improving()
    until(lambda: leader.cycle() and held.started.is_set(), pause=0.01)
    return leader


def test_the_current_period_is_first_and_each_gets_its_limit_across_restarts(store):
    solved(store, {Q1: 0.3, Q2: 0.3, Q3: 0.3})
    store.report(Q4, lenders="AB")  # incomplete
    rounds = Rounds()
    store.settle(solve=finds_by_input, **TIMED)
    first = store.leader(improve=rounds, improve_limit=15, **TIMED)
    assert first.cycle().idle
    first.request_improving()
    assert first.cycle().improving == 4
    first.runner.close()

    second = store.leader(improve=rounds, improve_limit=15, **TIMED)
    until(lambda: second.cycle().idle, pause=0.01)
    assert rounds.seen == [(day, *one) for day in (Q3, Q2, Q1, Q4) for one in ((0, 15), (1, 5))]
    assert (store.count("assessment"), store.count("improvement_request")) == (4, 0)
    assert not store.settle(improve=rounds, improve_limit=15, **TIMED).improvements.outcomes
    store.settle(improve=rounds, improve_limit=20, **TIMED)
    assert rounds.seen[8] == (Q3, 2, 5)


def test_a_better_result_is_a_new_assessment_of_every_period_with_that_input(store, cli, tmp_path):
    for name, period in (("default", Q3), ("default", Q4), ("other", Q4)):
        store.load(rings(8), period, name)
    store.settle(solve=finds_rings(4), **TIMED)
    first = store.status()
    leader = store.settle(improve=improves(finds_rings(2)), **TIMED)
    assert leader.improvements.outcomes == {"improved": 1}
    assert (store.count("solution"), store.count("assessment")) == (2, 6)
    status = store.status()
    assert (first.gap, first.improved, status.gap, status.improved) == (4, False, 6, True)
    assert (store.status("other").gap, status.gap_ratio_change) == (6, 0)
    assert store.history().periods[-1].improved_from == first.assessment_id
    assert f"improves {first.assessment_id}" in cli("history").out
    cli("report", "--market", "default", "--out", "page.html")
    assert f"improved on assessment {first.assessment_id}" in (tmp_path / "page.html").read_text()
    cli("verify", "--all")
    for one in (first, status):
        cli("export", "--id", one.assessment_id, "--out", folder := tmp_path / str(one.gap))
        cli("verify", folder)
        assert json.loads((folder / "summary.json").read_text())["gap"] == one.gap


@pytest.mark.parametrize(
    ("settings", "retired", "rounds"),
    [
        (TIMED, True, 0),
        (TIMED | {"improve_limit": 0}, False, 0),
        ({"work_limit": 1}, False, 0),
        ({"work_limit": 1, "improve_limit": 10}, False, 1),
    ],
)
def test_a_retired_market_is_skipped_and_a_repeatable_one_must_ask(
    store, cli, settings, retired, rounds
):
    solved(store, {Q4: 0.3})
    if retired:
        cli("retire", "--market", "default")
    assert store.settle(improve=Rounds(), **settings).improvements.outcomes.total() == rounds
    assert store.count("improvement_request") == 0


def test_new_reports_call_a_round_off_never_wait_for_it_and_lose_nothing(store):
    solved(store, {Q3: 0.3})
    leader = in_a_round(store, held := Held({Q3: 0.4}))
    store.report(Q4, 0.3)
    until(lambda: leader.cycle().improving and store.status().gap_period == Q4, pause=0.01)
    assert held.called_off.is_set()
    held.release.set()
    until(lambda: leader.cycle().idle, pause=0.01)
    assert store.history().periods[0].gap_ratio == pytest.approx(0.4)
    assert held.later.seen == [(Q4, 0, 11), (Q3, 7, 10)]


def test_what_was_found_for_reports_since_corrected_is_kept_and_not_shown(store):
    solved(store, {Q4: 0.3})
    leader = in_a_round(store, held := Held({Q4: 0.9}))
    store.report(Q4, 0.25)
    until(lambda: leader.cycle() and store.status().gap_ratio == pytest.approx(0.25), pause=0.01)
    held.release.set()
    until(lambda: leader.cycle().idle, pause=0.01)
    past = [(round(one.gap_ratio, 9), one.is_current) for one in store.history().assessments]
    assert (past, store.crossings()) == ([(0.3, False), (0.9, False), (0.25, True)], [])


@pytest.mark.parametrize("replaced", [False, True])
def test_a_leader_that_stops_keeps_what_it_found_unless_it_has_been_replaced(store, replaced):
    solved(store, {Q4: 0.3})
    leader = in_a_round(store, held := Held({Q4: 0.4}))
    if replaced:
        store.lease()
    held.release.set()
    leader.runner.close()
    assert (store.status().improved, store.count("improvement_request")) == (not replaced, 1)


def test_a_round_whose_commit_got_no_answer_is_stored_once(store):
    solved(store, {Q4: 0.3})
    leader = in_a_round(store, held := Held({Q4: 0.4}))
    held.release.set()
    (turn,) = leader.runner._turns[leader.improvements].values()
    turn.called_off.set()
    for _ in range(2):
        leader.improvements.save(turn.work, turn.future.result())
    assert store.count("solution") == 2


@pytest.mark.parametrize("failing", ["search", "storing"])
def test_a_failing_round_harms_no_period_and_is_tried_again_next_time(store, monkeypatch, failing):
    solved(store, {Q3: 0.3, Q4: 0.3})
    good, supersede = improves(finds_ratios({Q3: 0.4, Q4: 0.4})), improving.supersede

    def improve(task, cancelled):
        if failing == "search" and task.solved.input.period == Q4:
            raise TaskError("no luck")
        return good(task, cancelled)

    def picky(connection, old, *more):
        if old == 1:
            connection.execute(sa.text("SELECT 'no luck'::int"))
        return supersede(connection, old, *more)

    with monkeypatch.context() as patch:
        patch.setattr(improving, "supersede", picky)
        improvements = store.settle(improve=improve, **TIMED).improvements
    attempts = 3 if failing == "search" else 1  # the store would refuse the same data again
    assert improvements.outcomes == {"failed": attempts, "given_up": 1, "improved": 1}
    assert "2024-12-31" in improvements.last_failure
    assert "no luck" in improvements.last_failure
    assert (store.status().improved, store.alerts()) == (False, set())
    store.settle(improve=good, **TIMED)
    assert store.status().improved


@pytest.mark.parametrize("event", ["next period", "correction", "after an incomplete period"])
@pytest.mark.parametrize("true_rise", [0, 0.1])
def test_a_solve_that_starts_from_an_improved_benchmark_jumps_only_if_the_market_has(
    store, event, true_rise
):
    solved(store, {Q1: 0.2, Q2: 0.2})
    for status in store.watch(improve=improves(finds_ratios({Q1: 0.2, Q2: 0.35})), **TIMED):
        assert status.peak_gap_ratio_change == pytest.approx(0)
    warm = 0.35 + true_rise
    if event == "correction":
        store.sql(CORRECTION, Q2)
        store.settle(solve=finds_ratios({Q2: warm}, warm_started=True), **TIMED)
    else:
        if event == "after an incomplete period":
            store.report(Q3, lenders="AB")
            store.settle(solve=finds_ratios({Q3: 0.1}, warm_started=True), **TIMED)
        solved(store, {Q4: warm})
    status = store.status()
    assert (status.gap_ratio, status.peak_gap_ratio_change) == pytest.approx((warm, true_rise))
    assert store.alerts() == ({"GapRatioJumped"} if true_rise else set())
    assert not store.status_faults()


def test_a_cold_solve_has_no_head_start_and_a_better_reassessment_gives_one(store, cli):
    solved(store, {Q2: 0.2})
    cli("reassess")
    store.settle(solve=finds_ratios({Q2: 0.35}), **TIMED)
    solved(store, {Q3: 0.35})
    assert store.status().peak_gap_ratio_change == pytest.approx(0)
    store.settle(improve=improves(finds_ratios({Q2: 0.35, Q3: 0.48})), **TIMED)
    store.report(Q4)
    store.settle(solve=finds_ratios({Q4: 0.45}), **TIMED)
    assert store.status().peak_gap_ratio_change == pytest.approx(0.1)


def test_a_crossing_says_when_a_better_solve_was_its_cause(store, cli):
    def causes():
        return [(c.period, c.to_level, c.cause) for c in store.history().crossings]

    solved(store, {Q1: 0.45, Q2: 0.45, Q3: 0.45})
    store.settle(improve=improves(finds_ratios({Q1: 0.45, Q2: 0.55, Q3: 0.47})), **TIMED)
    assert causes() == [(Q2, "warning", "better_solve"), (Q3, "ok", "better_solve")]
    solved(store, {Q4: 0.6})
    assert causes()[2:] == [(Q4, "warning", None)]
    store.settle(improve=improves(finds_ratios({Q4: 0.75})), **TIMED)
    assert causes()[3:] == [(Q4, "critical", "better_solve")]
    assert cli("history").out.count("a better solve") == 3
