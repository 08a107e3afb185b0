"""Where a solver's task runs: in a child process, of this machine or of a Dask worker."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from riskgap.config import Settings
from riskgap.jobs.common.child import Child, Task, run_in_child
from riskgap.jobs.common.child_pool import ChildPool
from riskgap.jobs.solves.cluster import Cluster
from riskgap.jobs.solves.task import ImproveTask, SolveTask

IDLE_SECONDS = 10  # that a solver waits for the next period: enough to store one and load another

RunTask = Callable[[Task, threading.Event], Any]


def task_runner(settings: Settings) -> RunTask:
    scheduler = settings.dask_scheduler
    return Cluster(scheduler, settings.solver_grace).run if scheduler else on_this_machine()


def on_this_machine() -> RunTask:
    solvers = ChildPool(partial(Child, SolveTask), IDLE_SECONDS)

    def run(task: Task, cancelled: threading.Event) -> Any:
        if isinstance(task, ImproveTask):  # it may leave HiGHS running, which only an exit stops
            return run_in_child(task, cancelled)
        return solvers.run(task, cancelled)

    return run
