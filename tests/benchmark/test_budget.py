from types import SimpleNamespace

import pytest

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget


def test_a_task_ends_with_its_effort_though_time_is_left_and_its_parts_share_that_effort():
    whole = Budget(1e6)
    task = whole.part(0.5, effort=2)
    first = task.part(0.5)
    first.charge(WORK_PER_SECOND)
    assert (first.left, task.left, whole.worked) == (0, 1, 1)
    assert task.progress == pytest.approx(0.5)


def test_cancelling_uses_up_the_other_threads_budget_too():
    whole = Budget(10, by_work=True)
    other = whole.beside(1).part(0.5)
    assert other.left == 5
    whole.cancel()
    assert (other.left, other.progress) == (0, 1)


def test_a_slow_machine_has_less_work_left_than_time(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("riskgap.benchmark.budget.time", SimpleNamespace(monotonic=lambda: now[0]))
    budget = Budget(60)
    now[0] = 10
    budget.charge(4 * WORK_PER_SECOND)
    assert (budget.left, budget.work_left) == (50, 20)
