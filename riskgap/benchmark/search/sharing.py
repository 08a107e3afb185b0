"""Which defaults share a scenario, where a market has more borrowers than the estimates follow.

Losses within one scenario meet the same caps, and a loan between two banks that default together
costs nothing. Under one fixed sharing, a search learns to use that and lowers only its estimate.
"""

import numpy as np

from riskgap.benchmark.kernels.scenarios import Scenarios
from riskgap.benchmark.kernels.vectors import LANES
from riskgap.risk.arrays import Floats, Indices


class Sharing:
    """The largest borrowers default alone. The rest join the later scenarios, one of each size.

    The last `pools` banks each stand for many, so they default in parts, in the spare scenarios.
    """

    def __init__(self, scenarios: Scenarios, borrowing: Floats, pools: int = 0) -> None:
        self._shock, self._size = scenarios.shock, len(borrowing)
        count, single = scenarios.batches * LANES, borrowing[: self._size - pools]
        defaults = np.argsort(-single, kind="stable")[: np.count_nonzero(single)]
        spare = np.arange(len(defaults), count)
        for pool in range(len(single), self._size):
            self._set(np.full(len(spare), pool), spare, 1 / max(len(spare), 1))
        self._turn, self._alone = scenarios.turn, defaults[:count]
        self.turns: Floats | None = None  # [default, bank]; a scenario takes its defaults' first
        self._set(defaults[:count], np.arange(len(defaults[:count])), 1)
        self._joining, hosts = defaults[count:], np.arange(count)[::-1][: max(LANES, count // 2)]
        self._by_size = np.tile(hosts, (-(-len(self._joining) // len(hosts)), 1))
        self._joined = self._by_size.ravel()[: len(self._joining)]
        self.for_judging()

    def for_judging(self) -> None:
        """Always the same, so that values compare. No step is taken under it."""
        self._join(self._by_size)

    def at_random(self, rng: np.random.Generator) -> None:
        self._join(rng.permuted(self._by_size, axis=1))

    def _join(self, hosts: Indices) -> None:
        if len(self._joining):
            self._set(self._joining, self._joined, 0)
            self._joined = hosts.ravel()[: len(self._joining)]
            self._set(self._joining, self._joined, 1)
        if self.turns is not None:
            turn = np.full((len(self._turn) // self._size * LANES, self._size), self.turns.max())
            turn[: len(self._alone)] = self.turns[self._alone]
            for row, banks in enumerate(range(0, len(self._joining), hosts.shape[1])):
                joining = self._joining[banks : banks + hosts.shape[1]]
                joined = hosts[row, : len(joining)]
                turn[joined] = np.minimum(turn[joined], self.turns[joining])
            self._turn[:] = turn.reshape(-1, LANES, self._size).swapaxes(1, 2).reshape(-1, LANES)

    def _set(self, banks: Indices, scenarios: Indices, shock: float) -> None:
        self._shock[scenarios // LANES * self._size + banks, scenarios % LANES] = shock
