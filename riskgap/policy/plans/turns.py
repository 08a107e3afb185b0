"""In which round each default first reaches each bank, which is when it passes its loss on.

A plan stays near the actual network, so most turns stay as they are. Its search can therefore
discount the losses that come later, and still gains nothing by a loan that brings a turn forward.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from riskgap.benchmark.problem import Problem
from riskgap.risk.arrays import Floats
from riskgap.risk.peak import CUTS, debtrank_by_cut

NEVER = 8  # rounds
NEAR = 0.02  # a cut whose DebtRank is this much under the peak counts e times less


class Turns:
    def __init__(self, problem: Problem) -> None:
        by_cut = debtrank_by_cut(problem.market, problem.market.network)
        odds = np.exp((by_cut / by_cut.max() - 1) / NEAR)
        likeliest = np.argsort(-odds, kind="stable")[:3]
        self._cuts, self._odds = np.array(CUTS)[likeliest], odds[likeliest]
        self._equity = problem.equity
        self._actual = self._by_cut(problem.reported)

    def later_of(self, flow: Floats) -> Floats:
        """The later of its turns and the actual ones, `[default, bank]`, near the peak's cut."""
        return np.average(np.maximum(self._actual, self._by_cut(flow)), 0, self._odds)

    def _by_cut(self, flow: Floats) -> Floats:
        loans = flow.sum(axis=0)
        kept = ((loans > 0) & (loans >= cut * self._equity) for cut in self._cuts)
        rounds = [shortest_path(sparse.csr_array(links), unweighted=True) for links in kept]
        return np.minimum(rounds, NEVER)
