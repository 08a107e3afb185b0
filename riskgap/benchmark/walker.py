"""One thread's working copy of a flow, with all that the compiled walk needs."""

import numpy as np

from riskgap.benchmark.block import Ground, empty_block
from riskgap.benchmark.contagion import empty_wiring
from riskgap.benchmark.gradient import harm_and_shelter
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.simplex import empty_lp
from riskgap.benchmark.step import GRAFT, SHAKE, Goal, Step
from riskgap.benchmark.walk import ONLY_EVALUATE, walk
from riskgap.risk.arrays import Floats, Indices, Mask

MOST_LENDERS, MOST_BORROWERS = 70, 120  # in a block
MOST_LANES = 160  # defaults that the estimates follow one by one


class Walker:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        size, layers = problem.market.size, len(problem.reported)
        self.problem, self.rng = problem, rng
        self._ground = Ground(
            _by_lender(problem.reported),
            _by_lender(problem.capacity),
            _by_lender(problem.tilt),
            _by_lender(problem.pair_capacity),
            np.repeat(problem.weights[:, None], size, axis=1),
            np.zeros((size, size)),
            np.zeros_like(problem.reported),
            problem.equity,
            np.stack([problem.borrowing, problem.lending], axis=1),
            np.zeros((layers, 3, size)),
        )
        self._wiring = empty_wiring(problem.weights, problem.borrowing.sum(axis=0), MOST_LANES)
        self._lp = empty_lp(min(MOST_LENDERS, size), min(MOST_BORROWERS, size))
        self._block = empty_block(self._lp, size)
        self.reported_debtrank2 = self.debtrank2_stand_in()

    @property
    def flow(self) -> Floats:
        return _by_lender(self._ground.flow)

    @flow.setter
    def flow(self, flow: Floats) -> None:
        problem, drift = self.problem, self._ground.drift
        self._ground.flow[:] = flow.swapaxes(1, 2)
        drift[:, 0] = flow.sum(axis=2) - problem.borrowing
        drift[:, 1] = flow.sum(axis=1) - problem.lending
        drift[:, 2] = (flow * problem.tilt).sum(axis=1)

    def pools(self, bias: float, among: Mask | None = None) -> Indices:
        """Lenders to draw from in each layer, in proportion to their lending to the `bias`."""
        lending = self.problem.lending * (True if among is None else among)
        draws = (np.arange(20 * lending.shape[1]) + 0.5) / (20 * lending.shape[1])
        pools = []
        for lent in lending:
            order = np.argsort(-lent, kind="stable")
            # The floor gives even the smallest lender a place.
            odds = lent[order] ** bias
            odds = np.cumsum(np.maximum(odds, 0.1 * odds.mean()) * (odds > 0))
            pools.append(order[np.searchsorted(odds, draws * odds[-1])])
        return np.array(pools)

    def aim(self, goal: Goal) -> None:
        """Renew the links' estimated harm for the present flow."""
        ground, weights = self._ground, self.problem.weights
        if not goal.later:  # steps that follow two rounds weigh their links themselves
            ground.harm[:] = weights[:, None]
            return
        impact = np.minimum(ground.flow.sum(axis=0) / ground.equity[:, None], 1)
        impact[impact <= goal.dust] = 0
        ground.harm[:], ground.shelter[:] = harm_and_shelter(impact, weights)

    def graft(self, donor: Floats, grafted: Mask, goal: Goal) -> float:
        """Give the `grafted` lenders their books in `donor`, as far as the others can make room.

        Returns the work that took.
        """
        ground, problem = self._ground, self.problem
        ground.guide[:] = np.where(grafted[:, None], _by_lender(donor), ground.flow)
        # Room is made by those who share the borrowers at stake, then by the largest.
        at_stake = np.abs(ground.guide - ground.flow).sum(axis=(0, 1))
        at_stake /= np.maximum(problem.borrowing.sum(axis=0), 1e-300)
        involved = ground.flow.sum(axis=0) @ at_stake
        order = np.lexsort((-involved - 0.1 * problem.lending.sum(axis=0), ~grafted))
        pools = np.tile(order[:MOST_LENDERS], (len(ground.flow), 1))
        step = Step(GRAFT, pools.shape[1], MOST_BORROWERS, passes=3, precision=1e-5)
        reckless = goal._replace(temperature=1e9)
        # Each walk takes one step, in a layer of its own choice.
        return sum(self.walk(pools, step, reckless, 0)[1] for _ in range(2 * len(pools) - 1))

    def walk(self, pools: Indices, step: Step, goal: Goal, work: float) -> tuple[float, int]:
        state = self._ground, self._wiring, self._lp, self._block
        return walk(*state, pools, step, Goal(*map(float, goal)), self.rng, int(work))

    def value(self, goal: Goal) -> float:
        return self.walk(np.zeros((1, 1), np.int64), Step(SHAKE, 2, 2), goal, ONLY_EVALUATE)[0]

    def debtrank2_stand_in(self, flow: Floats | None = None) -> float:
        """The walker is left at `flow`."""
        if flow is not None:
            self.flow = flow
        return self.value(Goal(0, 0, debtrank2_charge=1)) - self.value(Goal(0, 0))


def _by_lender(links: Floats) -> Floats:
    return links.swapaxes(-1, -2).copy()
