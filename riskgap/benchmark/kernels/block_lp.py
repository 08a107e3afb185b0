"""The LP of a few lenders among their own borrowers, small enough for a dense basis.

A general solver spends longer setting up such an LP than this takes to solve it. The simplex
starts from the present amounts and only moves along directions that keep every total, so there
is no first phase. Rows are the borrowers, then each lender's lending and credit risk.

In a plan, a link also pays a toll for each unit away from its reported amount. Its cost is then
linear on either side of that, and the simplex treats the side that it is on as its bounds.

The loops have no branch that depends on the data, so that they run on vectors. Their indices are
unsigned for the same reason: a signed one is tested for being negative.
"""

from typing import NamedTuple

import numpy as np

from riskgap.benchmark.kernels.compilation import inlined, inner, inner_reordered
from riskgap.risk.arrays import Floats, Indices

ZERO = 1e-9
PRICING_BATCH = 200  # links to look at before the best so far is taken
INDEX = 2**14 - 1  # the bits of a key that hold an index; no block has more links


class BlockLp(NamedTuple):
    """Links are numbered `lender * borrowers + borrower`, in the block's own order."""

    amount: Floats
    upper: Floats
    tilt: Floats
    cost: Floats
    reported: Floats
    toll: Floats
    inverse: Floats  # flat [row, position]
    dual: Floats
    touched: Indices  # the rows that a pivot changes
    # By basis position:
    basic: Indices  # the link; -1 for a slack that must stay at zero
    level: Floats  # its amount, which `amount` learns only when it leaves or the simplex ends
    floor: Floats
    ceiling: Floats
    direction: Floats
    room: Floats  # how far the entering link may move before this one meets a bound


def empty_lp(lenders: int, borrowers: int) -> BlockLp:
    links, rows = lenders * borrowers, borrowers + 2 * lenders
    assert links <= INDEX
    touched, basic = np.zeros((2, rows), np.int64)
    by_link, (dual, *by_position) = np.zeros((6, links)), np.zeros((6, rows))
    return BlockLp._make((*by_link, np.zeros(rows * rows), dual, touched, basic, *by_position))


@inner
def reset_basis(lp: BlockLp, rows: int) -> None:
    for entry in range(rows * rows):
        lp.inverse[entry] = 0.0
    for row in range(rows):
        lp.basic[row], lp.inverse[row * rows + row] = -1, 1.0


@inner_reordered
def minimise(lp: BlockLp, lenders: int, borrowers: int, least_gain: float, tolled: bool) -> int:
    """Move `amount` to a cheapest vertex, and return the work that took."""
    size = borrowers + 2 * lenders
    rows, work, lender = np.uint64(size), size * size // 8, 0
    _load_basis(lp, rows, tolled)
    bar = _key(max(least_gain, 0.0), INDEX)
    for _ in range(4 * size):
        best = bar
        for looked in range(lenders):
            if best > bar and looked * borrowers > PRICING_BATCH:
                break
            lender = lender + 1 if lender + 1 < lenders else 0
            best = max(best, _best_of_lender(lp, lender, borrowers, tolled))
            work += 2 * borrowers if tolled else borrowers
        if best == bar:
            break
        work += 8 * size + _enter(lp, best & INDEX, borrowers, rows, tolled) * (3 + size // 6)
    for position in range(rows):
        if lp.basic[position] >= 0:
            lp.amount[lp.basic[position]] = lp.level[position]
    return work


@inlined
def _key(value: float, index: int) -> int:
    """Orders as a positive `value` does, so that one integer maximum also tells whose it is."""
    return int(np.float64(value).view(np.int64) & ~INDEX | np.int64(index))


@inlined
def _load_basis(lp: BlockLp, rows: int, tolled: bool) -> None:
    costs = lp.direction
    for position in range(rows):
        link, level, floor, ceiling, cost = lp.basic[position], 0.0, 0.0, 0.0, 0.0
        if link >= 0:
            level = lp.amount[link]
            above = level > lp.reported[link] or lp.reported[link] == 0
            floor, ceiling, toll = _side(lp, link, above, tolled)
            cost = lp.cost[link] + toll
        lp.level[position], lp.floor[position], lp.ceiling[position] = level, floor, ceiling
        costs[position] = cost
    for row in range(rows):
        total = 0.0
        for position in range(rows):
            total += lp.inverse[row * rows + position] * costs[position]
        lp.dual[row] = total


@inlined
def _best_of_lender(lp: BlockLp, lender: int, borrowers: int, tolled: bool) -> int:
    """The key of the link that promises most."""
    best, first = 0, np.uint64(lender * borrowers)
    level, slope = lp.dual[borrowers + 2 * lender], lp.dual[borrowers + 2 * lender + 1]
    for borrower in range(np.uint64(borrowers)):
        link = first + borrower
        reduced = lp.cost[link] - lp.dual[borrower] - level - slope * lp.tilt[link]
        best = max(best, _key(_promise(lp, link, reduced, tolled)[0], link))
    return best


@inlined
def _enter(lp: BlockLp, link: int, borrowers: int, rows: int, tolled: bool) -> int:
    """Move the link until it or a basic one meets a bound. Returns the rows that changed."""
    owed, lent = link % borrowers, borrowers + 2 * (link // borrowers)
    tilt, now = lp.tilt[link], lp.amount[link]
    reduced = lp.cost[link] - lp.dual[owed] - lp.dual[lent] - lp.dual[lent + 1] * tilt
    saving = _promise(lp, link, reduced, tolled)[1]
    rising = saving < 0
    sign = 1.0 if rising else -1.0
    above = now >= lp.reported[link] if rising else now > lp.reported[link]
    floor, ceiling, _ = _side(lp, link, above, tolled)
    one, other = np.uint64(owed) * rows, np.uint64(lent) * rows
    for position in range(rows):
        lp.direction[position] = sign * (
            lp.inverse[one + position]
            + lp.inverse[other + position]
            + tilt * lp.inverse[other + rows + position]
        )
    step, leaving = _ratio_test(lp, rows, max(ceiling - now if rising else now - floor, 0.0))
    for position in range(rows if step > 0 else np.uint64(0)):
        rate = lp.direction[position]
        lp.level[position] -= step * (rate if abs(rate) > ZERO else 0.0)
    if leaving < 0:
        lp.amount[link] = ceiling if rising else floor
        return 0
    if lp.basic[leaving] >= 0:
        bounds = lp.ceiling if lp.direction[leaving] < 0 else lp.floor
        lp.amount[lp.basic[leaving]] = bounds[leaving]
    lp.amount[link] = lp.level[leaving] = now + sign * step
    lp.basic[leaving], lp.floor[leaving], lp.ceiling[leaving] = link, floor, ceiling
    return _pivot(lp, rows, np.uint64(leaving), sign, saving)


@inlined
def _ratio_test(lp: BlockLp, rows: int, reach: float) -> tuple[float, int]:
    """The step, and the steepest of the positions that limit it; -1 if only `reach` does."""
    least = np.float64(reach).view(np.int64)
    for position in range(rows):
        rate, floor, ceiling = lp.direction[position], lp.floor[position], lp.ceiling[position]
        room = (lp.level[position] - (ceiling if rate < 0 else floor)) / rate
        room = room if room > 0 else 0.0
        lp.room[position] = room = room if abs(rate) > ZERO else np.inf
        least = min(least, np.float64(room).view(np.int64))
    step, steepest = np.int64(least).view(np.float64), 0
    for position in range(rows):
        key = _key(abs(lp.direction[position]), position)
        steepest = max(steepest, key if lp.room[position] == step else 0)
    return step, steepest & INDEX if steepest else -1


@inlined
def _pivot(lp: BlockLp, rows: int, leaving: int, sign: float, saving: float) -> int:
    inverse, direction, count = lp.inverse, lp.direction, np.uint64(0)
    negligible = 1e-14 * abs(direction[leaving])
    for row in range(rows):
        lp.touched[count] = row
        count += np.uint64(abs(inverse[row * rows + leaving]) > negligible)
    for place in range(count):
        first = np.uint64(lp.touched[place]) * rows
        factor = inverse[first + leaving] / direction[leaving]
        for position in range(rows):
            inverse[first + position] -= factor * direction[position]
        inverse[first + leaving] = sign * factor
        lp.dual[lp.touched[place]] += saving * sign * factor
    return int(np.int64(count))


@inlined
def _side(lp: BlockLp, link: int, above: bool, tolled: bool) -> tuple[float, float, float]:
    """A link's bounds above or below its reported amount, and what the toll adds to its cost."""
    if not tolled:
        return 0.0, lp.upper[link], 0.0
    turn = min(lp.reported[link], lp.upper[link])
    return (turn, lp.upper[link], lp.toll[link]) if above else (0.0, turn, -lp.toll[link])


@inlined
def _promise(lp: BlockLp, link: int, reduced: float, tolled: bool) -> tuple[float, float]:
    """The most that moving a link to its next bound could gain, and its slope that way."""
    amount, upper = lp.amount[link], lp.upper[link]
    if not tolled:
        return reduced * (amount - (upper if reduced < 0 else 0.0)), reduced
    reported, toll = lp.reported[link], lp.toll[link]
    up = reduced + (toll if amount >= reported else -toll)
    down = reduced + (toll if amount > reported else -toll)
    if up < 0:
        return up * (amount - (upper if amount >= reported else min(reported, upper))), up
    return down * (amount - (reported if amount > reported else 0.0)), down
