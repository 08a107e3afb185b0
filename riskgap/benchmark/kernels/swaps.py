"""The smallest rewiring: two lenders trade loans to four borrowers, and keep all their totals."""

from typing import NamedTuple

import numpy as np

from riskgap.benchmark.kernels.compilation import inner, kernel
from riskgap.risk.arrays import Floats, Indices

BORROWERS = 4


class Books(NamedTuple):
    """One layer of a network. Matrices are `[lender, borrower]`."""

    amount: Floats
    room: Floats  # how much more each link may carry
    knee: Floats  # the amount past which it does no more harm
    weight: Floats  # estimated risk per unit, up to the knee
    debtrank2: Floats  # estimated DebtRank2 per unit
    credit_risk: Floats  # by borrower; all zero if it need not be kept


@kernel
def improve_swaps(
    books: Books, swaps: Indices, trials: Indices, shifts: Floats, gains: Floats
) -> None:
    """Climb each swap's estimated gain by trying other borrowers in turn.

    A row of `swaps` is two lenders and four borrowers. Its row of `shifts` gets the amounts that
    the first lender takes over from the second. `trials` are the borrowers to try.
    """
    scratch = np.zeros((4, BORROWERS))
    for index in range(len(swaps)):
        swap, gains[index] = swaps[index], 0.0
        for trial in range(-1, trials.shape[1]):
            place = 2 + trial % BORROWERS
            was = swap[place]
            if trial >= 0:
                swap[place] = trials[index, trial]
            gain = _best_corner(books, swap, scratch)
            if gain > gains[index]:
                gains[index] = gain
                for column in range(BORROWERS):
                    shifts[index, column] = scratch[3, column]
            elif gains[index] > 0:
                swap[place] = was


@inner
def _best_corner(books: Books, swap: Indices, scratch: Floats) -> float:
    """Risk is concave, so the best shift has all but two amounts at a limit. It goes to row 3.

    A shift that is estimated to raise DebtRank2 does not count.
    """
    amount, room, knee, weight, debtrank2, risk = books
    taker, giver, best = swap[0], swap[1], 0.0
    for column in range(BORROWERS):
        borrower, fresh = swap[2 + column], taker != giver
        for earlier in range(column):
            fresh &= swap[2 + earlier] != borrower
        scratch[0, column] = -min(amount[taker, borrower], room[giver, borrower]) * fresh
        scratch[1, column] = min(amount[giver, borrower], room[taker, borrower]) * fresh
    for first in range(BORROWERS):
        for second in range(first + 1, BORROWERS):
            third = 0 if first > 0 else 1 if second > 1 else 2
            fourth = 6 - first - second - third
            base = risk[swap[2 + fourth]]
            lever = risk[swap[2 + third]] - base
            for corner in range(4 if lever else 8):
                one, two = scratch[corner & 1, first], scratch[corner >> 1 & 1, second]
                tilt = one * (risk[swap[2 + first]] - base) + two * (risk[swap[2 + second]] - base)
                three = -tilt / lever if lever else scratch[corner >> 2, third]
                four = -one - two - three
                if (
                    (tilt and not lever)
                    or not scratch[0, third] <= three <= scratch[1, third]
                    or not scratch[0, fourth] <= four <= scratch[1, fourth]
                ):
                    continue
                scratch[2, first], scratch[2, second] = one, two
                scratch[2, third], scratch[2, fourth], gain, rise = three, four, 0.0, 0.0
                for column in range(2 * BORROWERS):
                    link = swap[column % 2], swap[2 + column // 2]
                    after = amount[link] + scratch[2, column // 2] * (1 - 2 * (column % 2))
                    gain += weight[link] * (min(amount[link], knee[link]) - min(after, knee[link]))
                    rise += debtrank2[link] * (after - amount[link])
                if gain > best and rise <= 0:
                    best = gain
                    for column in range(BORROWERS):
                        scratch[3, column] = scratch[2, column]
    return best
