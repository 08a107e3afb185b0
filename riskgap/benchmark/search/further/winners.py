"""The best networks of earlier searches, which a further search breeds from."""

from collections.abc import Iterable
from dataclasses import dataclass

from riskgap.benchmark.problem import Problem
from riskgap.risk.arrays import Floats
from riskgap.risk.network import Network


@dataclass
class Winners:
    """Those of a market and those of its miniature, told apart by their number of banks."""

    networks: tuple[Network, ...] = ()

    def of(self, problem: Problem) -> list[Floats]:
        """Only feasible ones, since another release may have pooled the banks differently."""
        flows = (problem.flow(one) for one in self.networks if one.size == problem.market.size)
        return list(filter(problem.is_feasible, flows))

    def keep(self, problem: Problem, flows: Iterable[Floats]) -> None:
        """In place of this problem's earlier winners."""
        others = (one for one in self.networks if one.size != problem.market.size)
        self.networks = (*others, *map(problem.network, flows))
