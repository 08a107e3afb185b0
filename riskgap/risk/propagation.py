"""How a default's loss spreads, for all first defaults at once.

Networks arrive as compressed rows: the links of borrower `i` are `starts[i]:starts[i + 1]`.
"""

import numpy as np
from numba import njit
from scipy import sparse

from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.resting import RestingLosses

BATCH = 32  # first defaults that travel side by side, so that the inner loop is vectorised
PRECISION = 1e-13  # of a bank's equity
PATIENCE = 2_000  # rounds of DebtRank2 before a slow default is solved for instead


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


@njit(cache=True, nogil=True)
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


@njit(cache=True, nogil=True)
def _spread_increments(
    starts: Indices, lender: Indices, leverage: Floats, loss: Floats, sent: Floats, got: Floats
) -> None:
    """Leaves the last increments in `sent`; they are all zero where a default has converged.

    The limit does not depend on the order, so each bank passes on what it has got at once.
    """
    for _ in range(PATIENCE):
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
    ranks, size = np.zeros(len(weights)), len(weights)
    resting: RestingLosses | None = None
    for defaults in _batches(starts):
        got = _first_defaults(len(weights), defaults)
        loss, sent = np.zeros_like(got), np.zeros_like(got)
        _spread_increments(starts, lender, leverage, loss, sent, got)
        if (slow := sent.any(axis=0)).any():
            resting = resting or RestingLosses(
                sparse.csc_array((leverage, lender, starts), shape=(size, size)).tocsr()
            )
            loss[:, slow] = resting.of(_first_defaults(size, defaults)[:, slow], loss[:, slow])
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
