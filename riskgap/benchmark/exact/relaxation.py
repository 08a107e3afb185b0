"""Lower bounds from pricing the borrowers' totals (Lagrangian relaxation).

With a price on each borrower, lenders are independent, and each one's cheapest book is found
exactly. Any prices give a valid bound, so none of this relies on a solver's tolerances. It sees
the fixed charges that the MILP's own LP blurs, and scales to a whole banking system.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.kernels.lender_books import cheapest_books
from riskgap.benchmark.problem import Problem
from riskgap.risk.arrays import Floats

Decision = tuple[int, int, bool]  # lender, borrower, whether the link is over the equity


@dataclass(frozen=True, order=True)
class Relaxed:
    bound: float
    prices: Floats = field(compare=False)
    over_equity: Floats = field(compare=False)  # how often each link was; [lender, borrower]
    decisions: tuple[Decision, ...] = ()


class Relaxation:
    """Bounds `sum of weight * min(link / equity, 1)`; by default that is the direct impact."""

    def __init__(self, problem: Problem, weight: Floats | None = None) -> None:
        self._problem = problem = problem.merged()
        size = problem.market.size
        by_pair = np.broadcast_to(problem.weights if weight is None else weight, (size, size))
        self._weight = by_pair.T.copy()
        self._capacity, self._tilt = problem.capacity[0].T.copy(), problem.tilt[0].T.copy()
        # The typical cost of a unit lent, which is the scale of the prices.
        knee = np.maximum(problem.equity, problem.lending[0] / 20)
        self._scale = float(problem.weights @ (self._weight.mean(axis=1) / knee))

    def root(self, budget: Budget) -> Relaxed:
        # Equal prices would tie every borrower, and ties stall the books' simplex.
        prices = 1e-3 * self._scale * np.random.default_rng(0).random(len(self._weight))
        rough = self._ascend(prices, (), budget.part(0.2), steps=150, first_step=0.04, nodes=20)
        exact = self._ascend(rough.prices, (), budget, steps=200, first_step=0.015, nodes=1000)
        return exact if exact.bound >= rough.bound else rough

    def branch(self, root: Relaxed, budget: Budget, enough: float) -> list[Relaxed]:
        """Split the weakest node on its most doubtful link, for as long as that pays.

        The nodes returned cover every network, so the first one's bound holds for all.
        """
        nodes, history = [root], [root.bound]
        while budget.left and nodes[0].bound < enough:
            node = nodes[0]
            doubt = np.minimum(node.over_equity, 1 - node.over_equity) * self._weight
            for lender, borrower, _ in node.decisions:
                doubt[lender, borrower] = 0
            if not doubt.any() or (len(history) > 8 and node.bound < history[-8] * 1.0005):
                break
            lender, borrower = divmod(int(doubt.argmax()), len(doubt))
            heapq.heappop(nodes)
            for over in (False, True):
                decisions = (*node.decisions, (lender, borrower, over))
                child = self._ascend(node.prices, decisions, budget, 60, 0.01, nodes=300)
                bound = max(child.bound, node.bound)
                heapq.heappush(nodes, Relaxed(bound, child.prices, child.over_equity, decisions))
            history.append(nodes[0].bound)
        return nodes

    def _ascend(
        self,
        prices: Floats,
        decisions: tuple[Decision, ...],
        budget: Budget,
        steps: int,
        first_step: float,
        nodes: int,
    ) -> Relaxed:
        """Raise the price of borrowers who get too little, by Adam's rule."""
        problem, size = self._problem, len(prices)
        weight, capacity, charged = self._weight.copy(), self._capacity.copy(), 0.0
        for lender, borrower, over in decisions:
            if over:
                charged += weight[lender, borrower]
                weight[lender, borrower] = 0
            else:
                capacity[lender, borrower] = problem.equity[lender]
        lenders = (weight, capacity, self._tilt, problem.equity, problem.lending[0])
        borrowing, duals, costs = problem.borrowing[0], np.zeros((size, 2)), np.zeros(size)
        books, over_equity = np.zeros((2, size, size))
        momentum, variance = np.zeros((2, size))
        best, best_prices, counted, own = 0.0, prices, 0.0, budget.part(1)
        for step in range(1, steps + 1):
            if not own.left:
                break
            own.charge(15 * size * cheapest_books(*lenders, prices, nodes, duals, books, costs))
            bound = charged + float(costs.sum() + prices @ borrowing)
            # A book can look impossible through rounding alone; the reported one never is.
            if best < bound < np.inf:
                best, best_prices = bound, prices
            progress = max(step / steps, own.progress)
            if progress > 0.5:
                over_equity += books > problem.equity[:, None]
                counted += 1
            shortfall = borrowing - books.sum(axis=0)
            momentum += 0.15 * (shortfall - momentum)
            variance += max(0.01, 1 / step) * (shortfall**2 - variance)
            length = self._scale * first_step * 0.04**progress
            prices = prices + length * momentum / np.sqrt(variance + 1e-300)
        return Relaxed(best, best_prices, over_equity / max(counted, 1), decisions)


def second_round_weights(problem: Problem) -> Floats:
    """Link weights whose relaxation bounds DebtRank, with some of its second round counted.

    With W the impacts, a the lending and e the equity, let x[s] = W[s, j] + sum_k W[s, k] W[k, j].
    DebtRank is at least sum_j v[j] T[j], where T[j] = sum over s != j of min(1, x[s]). Let
    r = max(1, a[j] / e[j]), and let u[j, k] be the most that k can lend to j.

    1. x[s] <= sum_k W[k, j] <= r, so min(1, x[s]) >= x[s] / r.
    2. Bank k lends at least a[k] - u[j, k] to others than j, so the sum of W[s, k] over s != j is
       at least m[k, j] = min(1, (a[k] - u[j, k]) / e[k]).
    3. Hence T[j] >= sum_k W[k, j] (1 + m[k, j]) / r, and plainly also T[j] >= sum_k W[k, j].

    Choosing one of the two for each lender gives a direct impact with other weights.
    """
    equity, lending = problem.equity, problem.lending.sum(axis=0)
    # The least that borrower k loses, summed over the defaults of all banks but its lender j.
    passed_on = np.clip((lending - problem.pair_capacity) / equity, 0, 1).T
    counted = (1 + passed_on) / np.maximum(lending / equity, 1)
    borrowing = problem.borrowing.sum(axis=0)
    pays = borrowing @ counted > borrowing.sum()
    return problem.weights * np.where(pays, counted, 1)
