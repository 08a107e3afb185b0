"""The few rewirings of the actual network that lower DebtRank most, found greedily."""

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.gradient import harm_and_shelter, marginal_harm
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.shielding import SHIELD_SIZE
from riskgap.benchmark.solution import LinkChange, Move
from riskgap.benchmark.swap import BORROWERS, Books, improve_swaps
from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.measures import debtrank, debtrank2, debtrank_without_dust
from riskgap.risk.peak import peak_debtrank

MOST_MOVES = 20
LEAST_GAIN = 1e-3  # of the actual DebtRank
BATCH, KEPT = 250, 100  # swaps climbed at once, and carried on to the next batch
MOST_TRIALS, TRIAL_WORK = 160, 400 * BATCH  # borrowers tried in each swap, and what one costs
MEASURED = 40  # of a batch


def best_moves(
    problem: Problem, rng: np.random.Generator, budget: Budget
) -> tuple[list[Move], Floats]:
    """The moves in order, and the flow after them. None raises DebtRank2."""
    flow, moves, finder = problem.reported, [], _Finder(problem, rng)
    risks = _measured(problem, flow)
    least_gain = LEAST_GAIN * risks[0]
    for to_come in range(MOST_MOVES, 0, -1):
        if not budget.left:
            break
        if found := finder.best(flow, risks, least_gain, budget.part(1 / to_come)):
            moved, risks = found
            changes = _changes(problem, flow, moved)
            market = problem.market.rewired(problem.network(moved))
            moves.append(
                Move(
                    changes=changes,
                    debtrank=debtrank(market).sum(),
                    debtrank_without_dust=debtrank_without_dust(market).sum(),
                    peak_debtrank=risks[0],
                    debtrank2=risks[1],
                )
            )
            flow = moved
    return moves, flow


class _Finder:
    """Swaps are picked by their estimated gain, and only the most promising are measured."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._kept = [np.zeros((0, 2 + BORROWERS), np.int64) for _ in problem.reported]

    def best(
        self, flow: Floats, risks: tuple[float, float], least_gain: float, budget: Budget
    ) -> tuple[Floats, tuple[float, float]] | None:
        problem, best, bar = self._problem, None, risks[0] - least_gain
        seen: set[bytes] = set()
        size, volumes = problem.market.size, problem.lending.sum(axis=1)
        books: dict[int, Books] = {}
        trials = int(np.clip(budget.left * WORK_PER_SECOND / TRIAL_WORK / 2, 8, MOST_TRIALS))
        measuring = 2e5 + 10 * flow.size + size * np.count_nonzero(flow)
        while not books or budget.left:
            layer = int(self._rng.choice(len(flow), p=volumes / volumes.sum()))
            books[layer] = books.get(layer) or books_of(problem, flow, layer)
            budget.charge(TRIAL_WORK * trials)
            for rank, (swap, shift) in enumerate(
                self._promising(books[layer], layer, trials, seen)
            ):
                if rank and not budget.left:
                    break
                moved = flow.copy()
                np.add.at(moved[layer, :, swap[0]], swap[2:], shift)
                np.add.at(moved[layer, :, swap[1]], swap[2:], -shift)
                budget.charge(measuring)
                if debtrank(problem.market.rewired(problem.network(moved))).sum() < bar:
                    after = _measured(problem, moved)
                    real = after[0] < bar and after[1] <= risks[1]
                    if real and problem.is_feasible(moved):
                        best, bar = (moved, after), after[0]
        return best

    def _promising(
        self, books: Books, layer: int, trials: int, seen: set[bytes]
    ) -> list[tuple[Indices, Floats]]:
        lending, borrowing = self._problem.lending[layer], self._problem.borrowing[layer]
        swaps = np.hstack([self._draw(lending**0.8, 2), self._draw(borrowing**0.5, BORROWERS)])
        swaps[: len(self._kept[layer])] = self._kept[layer]
        shifts, gains = np.zeros((BATCH, BORROWERS)), np.zeros(BATCH)
        improve_swaps(books, swaps, self._draw(borrowing**0.5, trials), shifts, gains)
        _, order = np.unique(-gains.astype(np.float32), return_index=True)
        order = order[gains[order] > 0]
        self._kept[layer] = swaps[order[:KEPT]]
        fresh = [n for n in order if np.float32(gains[n]).tobytes() not in seen][:MEASURED]
        seen.update(np.float32(gains[n]).tobytes() for n in fresh)
        return [(swaps[n], shifts[n]) for n in fresh]

    def _draw(self, odds: Floats, each: int) -> Indices:
        return self._rng.choice(len(odds), (BATCH, each), p=odds / odds.sum())


def books_of(problem: Problem, flow: Floats, layer: int) -> Books:
    total, equity = flow.sum(axis=0), problem.equity[:, None]
    impact = np.minimum(total.T / equity, 1)
    harm = marginal_harm(impact, problem.weights)
    room = np.minimum(problem.capacity[layer] - flow[layer], problem.pair_capacity - total)
    knee = problem.equity - (total - flow[layer])
    amount, room, knee = (np.maximum(links, 0).T.copy() for links in (flow[layer], room, knee))
    # Closing a link that shields its lender would raise DebtRank, so it is only cut down.
    shielding = harm_and_shelter(impact, problem.weights)[1] > 2 * harm * SHIELD_SIZE
    kept = SHIELD_SIZE * equity * (shielding & (amount > SHIELD_SIZE * equity))
    return Books(
        amount,
        np.ascontiguousarray(amount - kept),
        room,
        knee,
        np.ascontiguousarray(harm / equity),
        problem.market.credit_risk * problem.credit_risk_constraint,
    )


def _measured(problem: Problem, flow: Floats) -> tuple[float, float]:
    market = problem.market.rewired(problem.network(flow))
    return peak_debtrank(market), float(debtrank2(market).sum())


def _changes(problem: Problem, before: Floats, after: Floats) -> tuple[LinkChange, ...]:
    market = problem.market
    return tuple(
        LinkChange(
            lender=market.banks[lender],
            borrower=market.banks[borrower],
            layer=market.layers[layer],
            before=before[layer, borrower, lender] * problem.unit,
            after=after[layer, borrower, lender] * problem.unit,
        )
        for layer, lender, borrower in np.argwhere((before != after).swapaxes(1, 2))
    )
