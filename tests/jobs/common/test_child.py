"""Real processes. Hanging, compiling and a parent's death are tested with the real solver."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import psutil
import pytest

from riskgap.jobs.common.child import (
    NICENESS,
    AbandonedError,
    Child,
    OverLimitError,
    TaskError,
    run_in_child,
)
from riskgap.jobs.common.child_pool import ChildPool
from tests.support.tools import until

ROOT = Path(__file__).parents[3]


@dataclass
class Call:
    worker, hidden, seconds, memory_mb = "tester", ("SECRET_",), 60, 1000
    function: object
    arguments: tuple = ()

    def load(self, announce_compiling):
        pass

    def run(self):
        return self.function(*self.arguments)


@dataclass
class Counting:
    worker, hidden, seconds, memory_mb = "tester", (), 60, 1000
    started: Path
    grace: float = 30
    listens: bool = True
    stopped: bool = False

    def load(self, announce_compiling):
        pass

    def call_off(self):
        self.stopped = self.listens

    def run(self):
        self.started.with_suffix(".new").write_text(str(os.getpid()))
        self.started.with_suffix(".new").rename(self.started)
        while not self.stopped:
            time.sleep(0.01)
        return "what it had found"


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


def once_it_runs(task, act):
    cancelled = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(run_in_child, task, cancelled)
        while not (task.started.exists() or answer.done()):
            time.sleep(0.02)
        time.sleep(0.1)
        act(cancelled, int(task.started.read_text()))
        return answer.result()


def test_a_child_serves_task_after_task_until_one_gives_no_answer(monkeypatch):
    monkeypatch.setenv("SECRET_TOKEN", "hunter2")
    with closing(Child(Call)) as child:
        pid = child.run(Call(os.getpid))
        assert psutil.Process(pid).nice() == min(os.nice(0) + NICENESS, 19)
        assert child.run(Call(os.getenv, ("SECRET_TOKEN", "hidden"))) == "hidden"
        assert child.run(Call(print, ("a stray line",))) is None
        with pytest.raises(TaskError, match="the tester failed: ValueError"):
            child.run(Call(int, ("x",)))
        with pytest.raises(TaskError, match="cannot pickle"):
            child.run(Call(open, (os.devnull,)))
        assert child.run(Call(os.getpid)) == pid
        with pytest.raises(TaskError, match="ended with exit code 3"):
            child.run(Call(os._exit, (3,)))
        assert not child.is_alive


@pytest.mark.parametrize(
    "act", [lambda cancelled, _: cancelled.set(), lambda _, pid: os.kill(pid, signal.SIGTERM)]
)
def test_a_task_that_is_called_off_gently_still_answers(tmp_path, act):
    assert once_it_runs(Counting(tmp_path / "started"), act) == "what it had found"


def test_one_that_does_not_listen_is_killed_after_its_grace(tmp_path):
    task = Counting(tmp_path / "started", grace=0.2, listens=False)
    with pytest.raises(OverLimitError, match="hung"):
        once_it_runs(task, lambda cancelled, _: cancelled.set())
    assert not psutil.pid_exists(int(task.started.read_text()))


def test_one_that_has_not_begun_is_abandoned_at_once(tmp_path):
    (cancelled := threading.Event()).set()
    with pytest.raises(AbandonedError):
        run_in_child(Counting(tmp_path / "started"), cancelled)


def test_a_pool_keeps_a_child_for_the_next_task_unless_it_failed_died_or_grew():
    with closing(ChildPool(partial(Child, Call))) as pool:
        first = pool.run(Call(os.getpid))
        assert pool.run(Call(os.getpid)) == first
        with pytest.raises(TaskError, match="ValueError"):
            pool.run(Call(int, ("x",)))
        assert not psutil.pid_exists(first)

        second = psutil.Process(pool.run(Call(os.getpid)))
        second.kill()
        os.waitid(os.P_PID, second.pid, os.WEXITED | os.WNOWAIT)
        third = psutil.Process(pool.run(Call(os.getpid)))

        tight = Call(os.getpid)
        tight.memory_mb = 1.5 * third.memory_info().rss / 2**20
        assert pool.run(tight) == third.pid
        assert not third.is_running()
        last = pool.run(Call(os.getpid))
    assert not psutil.pid_exists(last)


def test_a_pool_ends_a_child_that_has_been_idle_but_none_that_is_at_work():
    pool = ChildPool(partial(Child, Call), idle_seconds=0.3)
    pool.run(Call(os.getpid))
    assert pool.run(Call(time.sleep, (0.6,))) is None
    pid = pool.run(Call(os.getpid))
    until(lambda: not psutil.pid_exists(pid))
