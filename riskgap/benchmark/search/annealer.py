"""One thread's working copy of a flow, with all that the compiled annealing loop needs."""

from typing import TypeVar

import numpy as np

from riskgap.benchmark.kernels.annealing import Checkpoint, anneal, evaluate, evaluate_stand_in
from riskgap.benchmark.kernels.block import Workspace, empty_block
from riskgap.benchmark.kernels.block_lp import empty_lp
from riskgap.benchmark.kernels.evolution import Population, Recipe, evolve
from riskgap.benchmark.kernels.instructions import DEBTRANK, Goal, Step
from riskgap.benchmark.kernels.scenarios import empty_loans, empty_scenarios
from riskgap.benchmark.kernels.vectors import LANES, Singles
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.objectives import Objective
from riskgap.benchmark.search.sharing import Sharing
from riskgap.benchmark.search.tuning import MOST_BORROWERS, MOST_LENDERS, Pace
from riskgap.risk.arrays import Floats, Indices, Mask

Record = TypeVar("Record", Step, Goal)


class Annealer:
    def __init__(self, problem: Problem, objective: Objective, rng: np.random.Generator) -> None:
        size, layers = problem.market.size, len(problem.reported)
        self.problem, self.objective, self.rng, self.pace = problem, objective, rng, Pace(size)
        self._space = space = Workspace(
            _by_lender(problem.reported),
            _by_lender(problem.capacity),
            _by_lender(problem.tilt),
            _by_lender(problem.pair_capacity),
            np.zeros_like(problem.reported),
            np.ones(size, dtype=bool),
            problem.equity,
            problem.weights,
            np.stack([problem.borrowing, problem.lending], axis=1),
            np.zeros((layers, 3, size)),
            _by_lender(problem.reported),
            problem.estimated.T.copy(),
        )
        borrowing = problem.borrowing.sum(axis=0)
        scenarios = empty_scenarios(size, min(objective.scenarios, int((borrowing > 0).sum())))
        self._sharing = Sharing(scenarios, borrowing, problem.pools)
        self._network = space, empty_loans(problem.weights), scenarios
        lp = empty_lp(min(MOST_LENDERS, size), min(MOST_BORROWERS, size))
        block = empty_block(lp, size)
        saved = lp.basic.copy(), lp.inverse.copy(), block.weight.copy(), block.knee.copy()
        self._rooms = lp, block, Checkpoint(*saved)
        self._all_lenders = self._pools(space.movable)

    @property
    def flow(self) -> Floats:
        return _by_lender(self._space.flow)

    @flow.setter
    def flow(self, flow: Floats) -> None:
        problem, drift = self.problem, self._space.drift
        self._space.flow[:] = flow.swapaxes(1, 2)
        drift[:, 0] = flow.sum(axis=2) - problem.borrowing
        drift[:, 1] = flow.sum(axis=1) - problem.lending
        drift[:, 2] = np.einsum("lbj,lbj->lj", flow, problem.tilt)

    def anneal(
        self, step: Step, goal: Goal, work: float, among: Mask | None = None
    ) -> tuple[float, int]:
        """The value reached and the work done. Only the lenders `among` change their loans."""
        self._space.movable[:] = True if among is None else among
        pools = self._all_lenders if among is None else self._pools(among)
        return self._run(pools, step, goal, work)

    def graft(self, donor: Floats, grafted: Mask, goal: Goal) -> int:
        """Give the `grafted` lenders their books in `donor`, as far as the others can make room.

        Returns the work that took.
        """
        space, problem = self._space, self.problem
        space.guide[:] = np.where(grafted[:, None], _by_lender(donor), space.flow)
        # Room is made by those who share the borrowers at stake, then by the largest.
        at_stake = np.abs(space.guide - space.flow).sum(axis=(0, 1))
        at_stake /= np.maximum(problem.borrowing.sum(axis=0), 1e-300)
        involved = space.flow.sum(axis=0) @ at_stake
        order = np.lexsort((-involved - 0.1 * problem.lending.sum(axis=0), ~grafted))
        pools = np.tile(order[: tuning.GRAFTING.lenders], (len(space.flow), 1))
        step = tuning.GRAFTING._replace(lenders=pools.shape[1])
        reckless = goal._replace(temperature=1e9)
        # Each run takes one step, in a layer of its own choice.
        return sum(self._run(pools, step, reckless, 0)[1] for _ in range(2 * len(pools) - 1))

    def as_member(self, flow: Floats) -> tuple[Floats, Floats]:
        """The flow and its drift, as a population holds them."""
        self.flow = flow
        return self._space.flow.copy(), self._space.drift.copy()

    def evolve(self, population: Population, recipe: Recipe, work: float) -> int:
        """Change the population in place, and return the work done."""
        self._space.movable[:] = True
        rooms = (*self._network, *self._rooms)
        return evolve(rooms, self._all_lenders, population, recipe, self.rng, int(work))

    def evaluate(self, goal: Goal) -> float:
        """The goal's measure, without its charges."""
        self._sharing.for_judging()
        return evaluate(*self._network, typed(goal))

    def debtrank2_stand_in(self) -> float:
        """A cheap figure that moves with DebtRank2, by which a plan avoids raising that."""
        self._sharing.for_judging()
        return evaluate_stand_in(*self._network)

    def slopes(self, goal: Goal) -> Floats:
        """What a unit more impact on each link adds to the goal's measure: `[lender, borrower]`."""
        self.evaluate(goal)
        scenarios, size = self._network[2], self.problem.market.size
        rounds = goal.price_rounds if goal.measure == DEBTRANK else 1

        def by_bank(rows: Singles, count: int = 1) -> Singles:
            batches = rows[: count * scenarios.batches * size].reshape(count, -1, size, LANES)
            return batches.swapaxes(1, 2).reshape(count, size, -1)

        (hit,), (passed,) = by_bank(scenarios.hit), by_bank(scenarios.passed)
        sent = by_bank(scenarios.sent, rounds) if goal.measure == DEBTRANK else passed[None]
        # More loss counts in full until a bank is nearly wiped out, and then fades.
        solvent = np.clip((1 - hit) / goal.probe, 0, 1)
        onward = (by_bank(scenarios.price, rounds) * solvent) @ sent.swapaxes(1, 2)
        return self.problem.weights[:, None] * (solvent @ passed.T) + onward.sum(axis=0)

    def follow(self, turns: Floats) -> None:
        """Set the turns, `[default, bank]`, by which a goal's `late` goes."""
        self._sharing.turns = turns

    def one_of(self, steps: list[Step]) -> Step:
        return steps[self.rng.integers(len(steps))]

    def _run(self, pools: Indices, step: Step, goal: Goal, work: float) -> tuple[float, int]:
        self._sharing.at_random(self.rng)
        orders = pools, typed(step), typed(self.objective.varied(goal, self.rng))
        return anneal(*self._network, *self._rooms, *orders, self.rng, int(work))

    def _pools(self, among: Mask) -> Indices:
        """Lenders to draw from in each layer, the large ones more often."""
        lending = self.problem.lending * among
        draws = (np.arange(20 * lending.shape[1]) + 0.5) / (20 * lending.shape[1])
        pools = []
        for lent in lending:
            order = np.lexsort((~among, -lent))
            # The floor gives even the smallest lender a place.
            odds = lent[order] ** tuning.BIAS
            odds = np.cumsum(np.maximum(odds, 0.1 * odds.mean()) * (odds > 0))
            pools.append(order[np.searchsorted(odds, draws * odds[-1])])
        return np.array(pools)


def typed(record: Record) -> Record:
    """A whole number in place of a float would make numba compile the loop again."""
    kinds = type(record).__annotations__.values()
    return type(record)(*(kind(value) for kind, value in zip(kinds, record, strict=True)))


def _by_lender(links: Floats) -> Floats:
    return links.swapaxes(-1, -2).copy()


def cooled(hot: float, cold: float, progress: float) -> float:
    return hot * (cold / hot) ** progress
