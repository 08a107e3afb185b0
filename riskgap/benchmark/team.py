"""Two threads with a walker each.

They exchange results only between tasks, so a run that is limited by work is repeatable.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.walker import Walker

Left = TypeVar("Left")
Right = TypeVar("Right")
Start = TypeVar("Start")


class Team:
    """The first walker belongs to the calling thread, the second to `threads`."""

    def __init__(self, problem: Problem, seed: int, threads: Executor) -> None:
        self.walkers = [Walker(problem, rng) for rng in np.random.default_rng(seed).spawn(2)]
        self.threads = threads

    def side_by_side(
        self, budget: Budget, left: Callable[[Budget], Left], right: Callable[[Budget], Right]
    ) -> tuple[Left, Right]:
        ours, theirs = budget.beside(1), budget.beside(1)
        other = self.threads.submit(right, theirs)
        results = left(ours), other.result()
        budget.charge(WORK_PER_SECOND * max(ours.spent, theirs.spent))
        return results

    def each(
        self, run: Callable[[Walker, Start, Budget], Left], starts: Sequence[Start], budget: Budget
    ) -> list[Left]:
        """The same task on both threads, from a start each."""
        runs = (partial(run, *pair) for pair in zip(self.walkers, starts, strict=True))
        return list(self.side_by_side(budget, *runs))
