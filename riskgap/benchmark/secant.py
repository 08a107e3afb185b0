"""What each link of a block adds to two rounds of DebtRank, per unit, from empty to full.

A gradient will not do for links that carry a lender's whole equity: the losses behind them sit
at their cap, so it would call them harmless.
"""

import numpy as np

from riskgap.benchmark.block import Block, Ground
from riskgap.benchmark.compiled import inner
from riskgap.benchmark.contagion import Wiring
from riskgap.benchmark.simplex import BlockLp


@inner
def reweigh(
    ground: Ground,
    wiring: Wiring,
    lp: BlockLp,
    block: Block,
    lenders: int,
    borrowers: int,
    second: float,
) -> int:
    """Set `block.weight` for the network in `wiring`, which holds `block.laid`. Returns the work.

    The second round counts `second`.
    """
    place_of, reach, size = block.place_of, block.reach, len(ground.equity)
    for place in range(lenders):
        place_of[block.lenders[place]], equity = place, ground.equity[block.lenders[place]]
        for link in range(place * borrowers, (place + 1) * borrowers):
            block.weight[link] = 0.0
            block.impact[link] = min(block.laid[link], block.knee[link]) / equity
            block.full[link] = max(min(lp.upper[link], block.knee[link]) / equity, 1e-9)
    work = 6 * lenders * borrowers
    for bank in range(size):
        involved = place_of[bank] >= 0
        for link in range(wiring.links[bank]):
            involved |= place_of[wiring.borrower[bank, link]] >= 0
        work += 2 * wiring.links[bank]
        if not involved:
            continue
        work += _add_reach(wiring, block, bank, 1.0)
        reach[bank] += 2  # its own default costs a bank nothing more
        if place_of[bank] >= 0:
            work += _charge_as_lender(wiring, block, bank, borrowers, second)
        work += _charge_as_creditor(wiring, block, bank, borrowers, second)
        work += _add_reach(wiring, block, bank, 0.0)
        reach[bank] = 0
    for place in range(lenders):
        place_of[block.lenders[place]], equity = -1, ground.equity[block.lenders[place]]
        for link in range(place * borrowers, (place + 1) * borrowers):
            block.weight[link] /= block.full[link] * equity
    return work


@inner
def _add_reach(wiring: Wiring, block: Block, bank: int, keep: float) -> int:
    """The bank's uncapped loss after two rounds of each default; `keep` 0 clears it again."""
    reach, work = block.reach, 0
    for link in range(wiring.links[bank]):
        borrower, impact = wiring.borrower[bank, link], min(wiring.leverage[bank, link], 1.0)
        reach[borrower] = keep * (reach[borrower] + impact)
        for onward in range(wiring.links[borrower]):
            default = wiring.borrower[borrower, onward]
            passed = impact * min(wiring.leverage[borrower, onward], 1.0)
            reach[default] = keep * (reach[default] + passed)
        work += 2 * wiring.links[borrower] + 4
    return work


@inner
def _charge_as_lender(
    wiring: Wiring, block: Block, bank: int, borrowers: int, second: float
) -> int:
    """What the bank loses through its own links: from the borrower, and from those behind it."""
    reach, work = block.reach, 0
    for column in range(borrowers):
        link, borrower = block.place_of[bank] * borrowers + column, block.borrowers[column]
        now, full = block.impact[link], block.full[link]
        loss = _rise(reach[borrower] - now, full)
        for onward in range(wiring.links[borrower]):
            passed = min(wiring.leverage[borrower, onward], 1.0)
            loss += _rise(reach[wiring.borrower[borrower, onward]] - now * passed, full * passed)
        block.weight[link] += wiring.weights[bank] * ((1 - second) * full + second * loss)
        work += 3 * wiring.links[borrower] + 6
    return work


@inner
def _charge_as_creditor(
    wiring: Wiring, block: Block, bank: int, borrowers: int, second: float
) -> int:
    """What the bank loses in the second round, through the block's lenders that owe it."""
    work, stake = 0, second * wiring.weights[bank]
    for loan in range(wiring.links[bank]):
        place = block.place_of[wiring.borrower[bank, loan]]
        passed = min(wiring.leverage[bank, loan], 1.0)
        for column in range(borrowers if place >= 0 else 0):
            link = np.uint64(place * borrowers + column)
            without = block.reach[np.uint64(block.borrowers[column])] - passed * block.impact[link]
            block.weight[link] += stake * _rise(without, passed * block.full[link])
        work += 2 * borrowers * (place >= 0)
    return work


@inner
def _rise(loss: float, more: float) -> float:
    return max(0.0, min(more, 1 - loss))
