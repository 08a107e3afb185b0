"""Which lenders and borrowers make up the next block."""

import numpy as np

from riskgap.benchmark.kernels.block import Block, Workspace
from riskgap.benchmark.kernels.compilation import inner
from riskgap.benchmark.kernels.instructions import GRAFT, Step
from riskgap.risk.arrays import Indices


@inner
def choose_block(
    space: Workspace, layer: int, pool: Indices, block: Block, step: Step, rng: np.random.Generator
) -> None:
    """`pool` lists lenders by size, large ones more often; for a graft, the block's, each once."""
    if step.kind == GRAFT:
        block.shape[0] = step.lenders
        for place in range(step.lenders):
            block.lenders[place] = pool[place]
    else:
        block.shape[0] = _draw_lenders(space, layer, pool, block.lenders, step, rng)
    block.shape[1] = _draw_borrowers(space, layer, block, step.borrowers, rng)


@inner
def _draw_lenders(
    space: Workspace,
    layer: int,
    pool: Indices,
    lenders: Indices,
    step: Step,
    rng: np.random.Generator,
) -> int:
    """Small blocks favour banks of like size: unequal ones can only swap small amounts."""
    most, count, anchor = step.lenders, 0, rng.random()
    for _ in range(most // 2 + 1 + int(rng.random() * (most - most // 2))):
        place = rng.random()
        if most < 8 and rng.random() < 0.5:
            place = abs(anchor + 0.3 * (place - 0.5))
        lenders[count] = pool[min(int(place * len(pool)), len(pool) - 1)]
        if count and rng.random() < step.related:
            # A borrower of one already drawn, a lender to it, or another lender to its borrower.
            bank, way = lenders[int(rng.random() * count)], rng.random()
            bank = _partner(space, layer, bank, np.int64(1), rng) if way < 0.6 else bank
            bank = _partner(space, layer, bank, np.int64(0), rng) if way > 0.3 else bank
            if space.movable[bank] and space.totals[layer, 1, bank] > 0:
                lenders[count] = bank
        known = 0
        while lenders[known] != lenders[count]:
            known += 1
        count += known == count
    return count


@inner
def _partner(space: Workspace, layer: int, bank: int, side: int, rng: np.random.Generator) -> int:
    """One of the bank's lenders (side 0) or borrowers (side 1), drawn by the amount."""
    left = rng.random() * space.totals[layer, side, bank]
    for other in range(len(space.equity)):
        left -= space.flow[layer, bank, other] if side else space.flow[layer, other, bank]
        if left < 0:
            return other
    return bank


@inner
def _draw_borrowers(
    space: Workspace, layer: int, block: Block, most: int, rng: np.random.Generator
) -> int:
    """The lenders' borrowers; if they are too many, those who owe more are likelier to stay."""
    borrowers, owed, count = block.borrowers, block.owed, 0
    for bank in range(len(owed)):
        owed[bank] = 0.0
    for place in range(block.shape[0]):
        lender = block.lenders[place]
        for bank in range(len(owed)):
            owed[bank] += space.flow[layer, lender, bank]
    for bank in range(len(owed)):
        borrowers[count] = bank
        count += owed[bank] > 0
    while count > most:
        one, other = int(rng.random() * count), int(rng.random() * count)
        count -= 1
        dropped = one if owed[borrowers[one]] < owed[borrowers[other]] else other
        borrowers[dropped] = borrowers[count]
    return count
