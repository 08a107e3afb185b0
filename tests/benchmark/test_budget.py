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
