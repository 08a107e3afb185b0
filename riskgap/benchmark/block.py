"""A block: some lenders and their borrowers in one layer, lifted out of the network into an LP.

The credit-risk constraint is per lender, so a block re-solved on its own leaves the whole
network feasible.
"""

from typing import NamedTuple

import numpy as np

from riskgap.benchmark.compiled import inner
from riskgap.benchmark.contagion import Wiring
from riskgap.benchmark.simplex import BlockLp
from riskgap.risk.arrays import Floats, Indices

MOST_DRIFT = 2e-7  # rounding that may build up in a bank's total; a fifth of what is allowed


class Ground(NamedTuple):
    """The problem and the present flow. Link arrays end in `[lender, borrower]`."""

    flow: Floats
    capacity: Floats
    tilt: Floats
    pair_capacity: Floats
    harm: Floats  # estimated risk per share of the lender's equity
    shelter: Floats  # estimated risk that a shield on the link saves
    guide: Floats  # the flow that a graft heads for
    equity: Floats
    totals: Floats  # [layer, borrowing | lending, bank]
    drift: Floats  # [layer, borrowing | lending | credit risk, bank]


class Block(NamedTuple):
    lenders: Indices
    borrowers: Indices
    owed: Floats  # to the block's lenders, by bank
    before: Floats  # by link: the amount at the last accepted step
    weight: Floats  # by link: estimated risk per unit, up to the knee
    knee: Floats  # by link: the amount past which it does no more harm
    laid: Floats  # by link: the amounts that a proposal works from
    lower: Floats  # by link: the least amount that a proposal of shields leaves
    impact: Floats  # by link: those over the lender's equity, up to the knee
    full: Floats  # by link: the greatest impact it can have
    place_of: Indices  # by bank: its place among the lenders while they are reweighed, or else -1
    reach: Floats  # by bank: room for `reweigh`, all zero in between
    saved_basic: Indices
    saved_inverse: Floats


def empty_block(lp: BlockLp, size: int) -> Block:
    lenders, borrowers = np.zeros((2, size + 1), np.int64)
    before, weight, knee, laid, lower, impact, full = np.zeros((7, len(lp.amount)))
    by_link = before, weight, knee, laid, lower, impact, full
    by_bank = np.full(size, -1), np.zeros(size)
    saved = lp.basic.copy(), lp.inverse.copy()
    return Block(lenders, borrowers, np.zeros(size), *by_link, *by_bank, *saved)


@inner
def draw_lenders(pool: Indices, block: Block, most: int, rng: np.random.Generator) -> int:
    """Small blocks favour banks of like size: unequal ones can only swap small amounts."""
    lenders, count, anchor = block.lenders, 0, rng.random()
    for _ in range(most // 2 + 1 + int(rng.random() * (most - most // 2))):
        place = rng.random()
        if most < 8 and rng.random() < 0.5:
            place = abs(anchor + 0.3 * (place - 0.5))
        lenders[count] = pool[min(int(place * len(pool)), len(pool) - 1)]
        known = 0
        while lenders[known] != lenders[count]:
            known += 1
        count += known == count
    return count


@inner
def draw_borrowers(
    flow: Floats, layer: int, block: Block, lenders: int, most: int, rng: np.random.Generator
) -> int:
    """The lenders' borrowers; if they are too many, those who owe more are likelier to stay."""
    borrowers, owed, count = block.borrowers, block.owed, 0
    for bank in range(len(owed)):
        owed[bank] = 0.0
    for place in range(lenders):
        lender = block.lenders[place]
        for bank in range(len(owed)):
            owed[bank] += flow[layer, lender, bank]
    for bank in range(len(owed)):
        borrowers[count] = bank
        count += owed[bank] > 0
    while count > most:
        one, other = int(rng.random() * count), int(rng.random() * count)
        count -= 1
        dropped = one if owed[borrowers[one]] < owed[borrowers[other]] else other
        borrowers[dropped] = borrowers[count]
    return count


@inner
def lift(
    ground: Ground, layer: int, lp: BlockLp, block: Block, lenders: int, borrowers: int
) -> float:
    """Fill the LP from the network, and return the block's estimated risk."""
    flow, risk = ground.flow, 0.0
    for place in range(lenders):
        lender, lent = block.lenders[place], 0.0
        for column in range(borrowers):
            lent += flow[layer, lender, block.borrowers[column]]
        for column in range(borrowers):
            link, borrower = place * borrowers + column, block.borrowers[column]
            amount, elsewhere = flow[layer, lender, borrower], 0.0
            for other in range(len(flow)):
                elsewhere += flow[other, lender, borrower] if other != layer else 0.0
            most = min(ground.capacity[layer, lender, borrower], min(lent, block.owed[borrower]))
            most = min(most, ground.pair_capacity[lender, borrower] - elsewhere)
            lp.upper[link], lp.tilt[link] = max(amount, most), ground.tilt[layer, lender, borrower]
            lp.amount[link] = block.before[link] = amount
            block.knee[link] = max(ground.equity[lender] - elsewhere, 0.0)
            block.weight[link] = ground.harm[lender, borrower] / ground.equity[lender]
            risk += block.weight[link] * min(amount, block.knee[link])
    return risk


@inner
def clear_noise(lp: BlockLp, links: int) -> None:
    for link in range(links):
        amount, upper = lp.amount[link], lp.upper[link]
        lp.amount[link] = min(amount, upper) if amount > 1e-11 * upper else 0.0


@inner
def keeps_totals(
    ground: Ground, layer: int, lp: BlockLp, block: Block, lenders: int, borrowers: int, book: bool
) -> bool:
    """Whether the LP's amounts keep every total, rounding so far included; `book` adds theirs."""
    drift, amount, before, kept = ground.drift, lp.amount, block.before, True
    for column in range(borrowers):
        borrower = block.borrowers[column]
        owed = drift[layer, 0, borrower]
        for place in range(lenders):
            owed += amount[place * borrowers + column] - before[place * borrowers + column]
        kept &= _within(owed, drift[layer, 0, borrower], ground.totals[layer, 0, borrower])
        if book:
            drift[layer, 0, borrower] = owed
    for place in range(lenders):
        lender = block.lenders[place]
        lent, risk = drift[layer, 1, lender], drift[layer, 2, lender]
        for link in range(place * borrowers, (place + 1) * borrowers):
            lent += amount[link] - before[link]
            risk += (amount[link] - before[link]) * lp.tilt[link]
        kept &= _within(lent, drift[layer, 1, lender], ground.totals[layer, 1, lender])
        kept &= _within(risk, drift[layer, 2, lender], ground.totals[layer, 1, lender])
        if book:
            drift[layer, 1, lender], drift[layer, 2, lender] = lent, risk
    return kept


@inner
def _within(drift: float, earlier: float, total: float) -> bool:
    """A bank that starts past the limit may still move, as long as it drifts no further."""
    return abs(drift) <= max(MOST_DRIFT * total, abs(earlier) + 1e-14 * total)


@inner
def put_back(
    ground: Ground,
    wiring: Wiring,
    layer: int,
    block: Block,
    amounts: Floats,
    lenders: int,
    borrowers: int,
    dust: float,
) -> None:
    for place in range(lenders):
        lender = block.lenders[place]
        for column in range(borrowers):
            ground.flow[layer, lender, block.borrowers[column]] = amounts[
                place * borrowers + column
            ]
        list_links(ground, wiring, lender, dust)


@inner
def list_links(ground: Ground, wiring: Wiring, lender: int, dust: float) -> None:
    flow, equity, count = ground.flow, ground.equity[lender], 0
    for borrower in range(len(ground.equity)):
        amount = flow[0, lender, borrower]
        for layer in range(1, len(flow)):
            amount += flow[layer, lender, borrower]
        wiring.borrower[lender, count] = borrower
        wiring.leverage[lender, count] = min(amount / equity, 1e9)
        count += amount > dust * equity
    wiring.links[lender] = count
