"""Solves on a Dask cluster. Each worker runs them in a child process, as the daemon would."""

import threading
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from riskgap.assessment import Assessment
from riskgap.errors import InputError
from riskgap.jobs.child import AbandonedError, TaskError, run_in_child
from riskgap.jobs.solves.task import SolveTask

CONNECT_SECONDS = 5


class Cluster:
    def __init__(self, address: str) -> None:
        if find_spec("distributed") is None:
            raise InputError("dask_scheduler is set, but riskgap's extra `dask` is not installed")
        self._address, self._lock = address, threading.Lock()
        self._client: Any = None

    def solve(self, task: SolveTask, cancelled: threading.Event) -> Assessment:
        """If a worker dies, the scheduler hands its solve to another."""
        from distributed import KilledWorker

        try:
            client = self._connected()
            future = client.submit(_solve_on_worker, task, pure=False)
            while not future.done():
                if cancelled.wait(0.1) or client.status != "running":
                    future.cancel()
                    raise AbandonedError
            return future.result()
        except KilledWorker:
            raise TaskError("the solve took several Dask workers down") from None
        except (OSError, CancelledError, RuntimeError, ValueError) as error:
            cancelled.wait(1)
            raise AbandonedError(f"the Dask scheduler is out of reach: {error}") from None

    def _connected(self) -> Any:
        from distributed import Client

        with self._lock:
            if self._client is None or self._client.status != "running":
                with suppress(Exception):
                    self._client.close(timeout=1)
                self._client = Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
            return self._client


def _solve_on_worker(task: SolveTask) -> Assessment:
    return run_in_child(task, _Unwanted())


class _Unwanted:
    """Dask cannot stop a running task. It only marks one that no client waits for any more."""

    def __init__(self) -> None:
        from distributed import get_worker

        worker = get_worker()
        self._task = worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        return self._task.state == "cancelled"
