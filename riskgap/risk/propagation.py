"""How a default's loss spreads, for all first defaults at once.

Networks arrive as compressed rows: the links of borrower `i` are `starts[i]:starts[i + 1]`.
"""

import numpy as np
from numba import njit
from scipy import sparse

from riskgap.common.compiling import compiled
from riskgap.risk.arrays import Floats, Indices, Mask
from riskgap.risk.resting import MOST_INVERTED, RestingLosses

BATCH = 32  # first defaults that travel side by side, so that the inner loop is vectorised
PRECISION = 1e-13  # of a bank's equity
# Rounds of DebtRank2 before a slow default is solved for instead. Solving pays sooner in a market
# that is large but can still be inverted, and at once where earlier defaults were slow.
PATIENCE, SHORT_PATIENCE, LOST_PATIENCE = 2_000, 200, 12
LARGE = 300  # banks


@njit(nogil=True, inline="always")
def _pass_on(
    starts: Indices, lender: Indices, impact: Floats, borrower: int, sent: Floats, got: Floats
) -> bool:
    """Add to `got` what one borrower's lenders lose from `sent`. False if that is nothing."""
    sending = False
    for default in range(BATCH):
        sending |= sent[borrower, default] > 0
    for link in range(starts[borrower], starts[borrower + 1] if sending else 0):
        target, share = np.uint64(lender[link]), impact[link]
        for default in range(got.shape[1]):
            got[target, default] += share * sent[np.uint64(borrower), default]
    return sending


@compiled
def _spread_once(
    starts: Indices, lender: Indices, impact: Floats, loss: Floats, sent: Floats, got: Floats
) -> None:
    moving = True
    while moving:
        moving = False
        for bank in range(len(loss)):
            moving |= _pass_on(starts, lender, impact, bank, sent, got)
        for bank in range(len(loss)):
            for default in range(BATCH):
                before = loss[bank, default]
                after = min(1.0, before + got[bank, default])
                sent[bank, default] = after if before == 0 else 0.0
                loss[bank, default], got[bank, default] = after, 0.0


@compiled
def _spread_increments(
    starts: Indices,
    lender: Indices,
    leverage: Floats,
    loss: Floats,
    sent: Floats,
    got: Floats,
    most: int,
) -> None:
    """Leaves the last increments in `sent`; they are all zero where a default has converged.

    The limit does not depend on the order, so each bank passes on what it has got at once.
    """
    for _ in range(most):
        moving = False
        for bank in range(len(loss)):
            for default in range(BATCH):
                before, waiting = loss[bank, default], got[bank, default]
                step = min(1.0 - before, waiting)
                # The test is relative: a tiny loss may still be growing round a loop.
                step = step if step > PRECISION * before else 0.0
                sent[bank, default], loss[bank, default] = step, before + step
                got[bank, default] = 0.0 if step else waiting
            moving |= _pass_on(starts, lender, leverage, bank, sent, got)
        if not moving:
            return


@compiled
def _count_rounds_below(
    starts: Indices, lender: Indices, leverage: Floats, loss: Floats, bar: Floats, most: int
) -> Floats:
    """Here all banks pass their increments on at the same time, so that rounds can be told."""
    sent, got, rounds = loss.copy(), np.zeros_like(loss), np.zeros_like(loss)
    for _ in range(most):
        for bank in range(len(loss)):
            _pass_on(starts, lender, leverage, bank, sent, got)
        waiting = False
        for bank in range(len(loss)):
            for default in range(BATCH):
                before = loss[bank, default]
                step, below = min(1.0 - before, got[bank, default]), before < bar[bank, default]
                sent[bank, default], loss[bank, default], got[bank, default] = (
                    step,
                    before + step,
                    0.0,
                )
                rounds[bank, default] += below
                waiting |= below
        if not waiting:
            break
    return rounds


class Increments:
    """DebtRank2 from any first losses. These have a row for each bank, and `BATCH` columns."""

    def __init__(self, starts: Indices, lender: Indices, leverage: Floats) -> None:
        self._links = starts, lender, leverage
        self._resting: RestingLosses | None = None

    def at_rest(self, first: Floats) -> Floats:
        loss, sent = np.zeros_like(first), np.zeros_like(first)
        patience = PATIENCE
        if LARGE <= len(first) <= MOST_INVERTED:
            patience = LOST_PATIENCE if self._resting else SHORT_PATIENCE
        _spread_increments(*self._links, loss, sent, first.copy(), patience)
        if (slow := sent.any(axis=0)).any():
            self._resting = self._resting or RestingLosses(
                sparse.csc_array(self._links[::-1], shape=(len(first), len(first))).tocsr()
            )
            loss[:, slow] = self._resting.of(first[:, slow], loss[:, slow])
        return loss

    def rounds_to_fail(self, first: Floats, failing: Mask, most: int) -> Floats:
        """For the banks that are `failing` at rest, the round in which they do, or else `most`."""
        # Adding the same losses in another order may leave them a hair short.
        bar = np.where(first >= 1, 0, failing * (1 - PRECISION))
        return _count_rounds_below(*self._links, first.copy(), bar, most)


def compile_failure_rounds() -> None:
    """No measure runs that loop, and a stress test on the page should not wait for it."""
    no_loans = Increments(np.zeros(2, np.int64), np.zeros(0, np.int64), np.zeros(0))
    no_loans.rounds_to_fail(np.zeros((1, BATCH)), np.zeros((1, BATCH), dtype=bool), 1)


def propagate_once(starts: Indices, lender: Indices, impact: Floats, weights: Floats) -> Floats:
    ranks = np.zeros(len(weights))
    for defaults in _batches(starts):
        loss = _first_defaults(len(weights), defaults)
        _spread_once(starts, lender, impact, loss, loss.copy(), np.zeros_like(loss))
        ranks[defaults] = _loss_of_others(loss, defaults, weights)
    return ranks


def propagate_to_rest(
    starts: Indices, lender: Indices, leverage: Floats, weights: Floats
) -> Floats:
    ranks, increments = np.zeros(len(weights)), Increments(starts, lender, leverage)
    for defaults in _batches(starts):
        loss = increments.at_rest(_first_defaults(len(weights), defaults))
        ranks[defaults] = _loss_of_others(loss, defaults, weights)
    return ranks


def _batches(starts: Indices) -> list[Indices]:
    borrowers = np.flatnonzero(np.diff(starts))
    return [borrowers[first : first + BATCH] for first in range(0, len(borrowers), BATCH)]


def _first_defaults(size: int, defaults: Indices) -> Floats:
    loss = np.zeros((size, BATCH))
    loss[defaults, np.arange(len(defaults))] = 1
    return loss


def _loss_of_others(loss: Floats, defaults: Indices, weights: Floats) -> Floats:
    loss[defaults, np.arange(len(defaults))] = 0
    return np.einsum("b,bd->d", weights, loss)[: len(defaults)]
