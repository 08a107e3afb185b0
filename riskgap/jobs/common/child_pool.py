"""Child processes that wait for another task, since starting one takes seconds."""

import threading
from collections.abc import Callable
from typing import Any

from riskgap.jobs.common.child import Child, Flag, Task


class ChildPool:
    """It has as many children as tasks have run at once. None is started before it is needed."""

    def __init__(self, start: Callable[[], Child], idle_seconds: float | None = None) -> None:
        """A child that has had no task for `idle_seconds` is ended, which frees its memory."""
        self._start, self._idle_seconds = start, idle_seconds
        self._lock = threading.Lock()
        self._idle: dict[object, Child] = {}  # by a token for this wait, which its timer holds

    def run(self, task: Task, cancelled: Flag | None = None) -> Any:
        """As `run_in_child`."""
        child = self._free_child()
        try:
            answer = child.run(task, cancelled)
        except BaseException:
            child.close()  # whatever went wrong may have left it unsound
            raise
        # What it still holds would count against the next task's limit.
        if child.megabytes > task.memory_mb / 2:
            child.close()
        else:
            self._keep(child)
        return answer

    def close(self) -> None:
        for token in list(self._idle):
            self._end(token)

    def _free_child(self) -> Child:
        with self._lock:
            while self._idle:
                if (child := self._idle.popitem()[1]).is_alive:
                    return child
                child.close()
        return self._start()

    def _keep(self, child: Child) -> None:
        with self._lock:
            self._idle[token := object()] = child
        if self._idle_seconds is not None:
            timer = threading.Timer(self._idle_seconds, self._end, [token])
            timer.daemon = True
            timer.start()

    def _end(self, token: object) -> None:
        with self._lock:
            if child := self._idle.pop(token, None):
                child.close()
