"""Fast, single-precision estimates of risk that steer the search. Nothing here is published."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskgap.benchmark.compiled import inner
from riskgap.benchmark.lanes import (
    LANES,
    Singles,
    aligned_rows,
    load,
    multiply_add,
    spread,
    store,
    where_less,
)
from riskgap.risk.arrays import Floats, Indices

NEGLIGIBLE = 1e-5  # a round that adds less DebtRank than this is the last
SWEEPS = 12


class Wiring(NamedTuple):
    """Each lender's links as a list, with the room that the estimates work in."""

    links: Indices  # how many each lender has
    borrower: NDArray[np.uint16]  # [lender, link]
    leverage: Singles  # [lender, link], amount over the lender's equity
    weights: Singles
    defaults: Indices  # the banks whose default is followed
    lane: Indices  # of each default; small ones share a lane in large markets
    rows: Singles
    loss: Floats


def empty_wiring(weights: Floats, borrowing: Floats, most_lanes: int) -> Wiring:
    size = len(weights)
    defaults = np.argsort(-borrowing, kind="stable")[: np.count_nonzero(borrowing)]
    lane = np.arange(len(defaults))
    alone = most_lanes - LANES
    lane[alone:] = alone + lane[alone:] % LANES
    order = np.argsort(lane, kind="stable")
    return Wiring(
        np.zeros(size, np.int64),
        np.zeros((size, size), np.uint16),
        np.zeros((size, size), np.float32),
        weights.astype(np.float32),
        defaults[order],
        lane[order],
        aligned_rows(3 * size + 1),
        np.zeros(size),
    )


@inner
def estimate_debtrank(wiring: Wiring, second: float, later: float) -> tuple[float, int]:
    """DebtRank with its second and later rounds discounted, and the work that took."""
    count, borrower, leverage, weights, defaults, lane, rows, _ = wiring
    size, total, work, first = len(count), 0.0, 0, 0
    zero, one, least = spread(0.0), spread(1.0), spread(1e-30)
    while first < len(defaults):
        # `rows` holds the losses, then what is sent in this round and in the next.
        sent, next_sent, batch, reached = size, 2 * size, lane[first] // LANES, 0.0
        for bank in range(2 * size):
            store(rows, bank, zero)
        while first < len(defaults) and lane[first] // LANES == batch:
            bank = defaults[first]
            rows[bank, lane[first] % LANES] = rows[sent + bank, lane[first] % LANES] = 1
            reached, first = reached + weights[bank], first + 1
        for passed in range(size if later > 0 else 2 if second > 0 else 1):
            weighted = zero
            for lender in range(size):
                before = loss = load(rows, lender)
                for link in range(count[lender]):
                    impact = spread(min(leverage[lender, link], np.float32(1)))
                    loss = multiply_add(impact, load(rows, sent + borrower[lender, link]), loss)
                loss = where_less(loss, one, loss, one)
                store(rows, lender, loss)
                store(rows, next_sent + lender, where_less(before, least, loss, zero))
                weighted = multiply_add(spread(weights[lender]), loss, weighted)
                work += count[lender] + 6
            store(rows, 3 * size, weighted)
            sent, next_sent, earlier, reached = next_sent, sent, reached, 0.0
            for column in range(LANES):
                reached += rows[3 * size, column]
            total += (reached - earlier) * (
                1.0 if passed == 0 else second if passed == 1 else later
            )
            if reached - earlier < NEGLIGIBLE:
                break
    return total, work


@inner
def estimate_debtrank2(wiring: Wiring) -> tuple[float, int]:
    """A stand-in that moves with DebtRank2: all the defaults averaged into one shock."""
    count, borrower, leverage, weights, _, _, _, loss = wiring
    size, total, work = len(count), 0.0, 0
    for bank in range(size):
        loss[bank] = 1.0
    for _ in range(SWEEPS):
        total = 0.0
        for lender in range(size):
            got = 1 / size
            for link in range(count[lender]):
                got += leverage[lender, link] * loss[borrower[lender, link]]
            loss[lender] = min(got, 1.0)
            total += weights[lender] * loss[lender]
            work += count[lender] + 6
    return size * total, work
