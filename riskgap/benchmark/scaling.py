"""Proposals by slope scaling: a link costs per unit what it costs on average at its amount."""

import numpy as np

from riskgap.benchmark.block import Block, Ground, clear_noise, put_back
from riskgap.benchmark.compiled import inner
from riskgap.benchmark.contagion import Wiring
from riskgap.benchmark.secant import reweigh
from riskgap.benchmark.simplex import BlockLp, minimise
from riskgap.benchmark.step import GRAFT, Goal, Step

SMALLEST_PART = 5.0  # a partial step goes between exp(-this) and all of the way
AIMED = 0.7  # the share of shakes that open or close one large link, where links are reweighed


@inner
def reweighs(step: Step, goal: Goal) -> bool:
    """Whether a proposal lays its trial amounts into the network, to weigh links afresh."""
    return goal.second > 0 and step.passes > 1


@inner
def propose_scaled(
    ground: Ground,
    wiring: Wiring,
    lp: BlockLp,
    block: Block,
    layer: int,
    lenders: int,
    borrowers: int,
    step: Step,
    goal: Goal,
    least_gain: float,
    rng: np.random.Generator,
) -> int:
    """Leave new amounts in the LP, and return the work that took.

    The first pass is shaken, or for a graft takes its costs from `ground.guide`. The last of
    several takes marginal costs, and so only descends.
    """
    cost, upper, weight, knee, laid = lp.cost, lp.upper, block.weight, block.knee, block.laid
    links, work = lenders * borrowers, 0
    for done in range(step.passes):
        for link in range(links):
            laid[link] = lp.amount[link]
        for link in range(links if step.kind == GRAFT and done == 0 else 0):
            lender, borrower = block.lenders[link // borrowers], block.borrowers[link % borrowers]
            laid[link] = ground.guide[layer, lender, borrower]
        if reweighs(step, goal):
            put_back(ground, wiring, layer, block, laid, lenders, borrowers, goal.dust)
            work += 4 * lenders * len(ground.equity)
            work += reweigh(ground, wiring, lp, block, lenders, borrowers, goal.second)
        for link in range(links):
            reach = max(max(laid[link], knee[link]), 1e-3 * upper[link] + 1e-300)
            free = 0 < done == step.passes - 1 and laid[link] >= knee[link]
            cost[link] = 0.0 if free else weight[link] * knee[link] / reach
        if done == 0 and step.kind != GRAFT:
            aimed = reweighs(step, goal) and rng.random() < AIMED
            if not (aimed and _aim(ground, lp, block, layer, lenders, borrowers, rng)):
                _shake(lp, block, lenders, borrowers, step.noise, rng)
        work += 20 * links + minimise(lp, lenders, borrowers, least_gain)
        clear_noise(lp, links)
    if rng.random() < step.partial:
        share = np.exp(-SMALLEST_PART * rng.random())
        for link in range(links):
            lp.amount[link] = share * lp.amount[link] + (1 - share) * block.before[link]
    return work


@inner
def _shake(
    lp: BlockLp, block: Block, lenders: int, borrowers: int, noise: float, rng: np.random.Generator
) -> None:
    """Blur a few lenders' costs, and price some of their links as if full instead of empty or
    the other way round."""
    cost, upper, weight, knee = lp.cost, lp.upper, block.weight, block.knee
    blur, flips = 7 * noise * rng.random(), rng.random() * rng.random()
    first, shaken = int(rng.random() * lenders), 3 if lenders < 5 else 1 + int(3 * rng.random())
    for place in range(first, first + min(lenders, shaken)):
        for link in range(place % lenders * borrowers, (place % lenders + 1) * borrowers):
            if upper[link] > knee[link] and rng.random() < flips:
                empty = max(knee[link], 1e-3 * upper[link])
                reach = upper[link] if lp.amount[link] <= knee[link] else empty
                cost[link] = weight[link] * knee[link] / reach
            cost[link] *= np.exp(min(blur, 16.0) * (rng.random() - 0.5))


@inner
def _aim(
    ground: Ground,
    lp: BlockLp,
    block: Block,
    layer: int,
    lenders: int,
    borrowers: int,
    rng: np.random.Generator,
) -> bool:
    """Make a large link dear, or a possible one cheap; the latter often in both directions, since
    two banks that lend to each other harm nobody else. False if no link suits."""
    if rng.random() < 0.3:
        largest = first = int(rng.random() * lenders) * borrowers
        for link in range(first, first + borrowers):
            if 2 * rng.random() * lp.amount[link] > lp.amount[largest]:
                largest = link
        lp.cost[largest] += 0.5 * block.weight[largest]
        return True
    mutual = rng.random() < 0.4
    for _ in range(30):
        one, other = int(rng.random() * lenders), int(rng.random() * lenders)
        there = _roomy_link(ground, lp, block, layer, one, other, borrowers)
        back = _roomy_link(ground, lp, block, layer, other, one, borrowers) if mutual else there
        if min(there, back) >= 0 and (
            lp.amount[there] < 0.3 * lp.upper[there] or lp.amount[back] < 0.3 * lp.upper[back]
        ):
            lp.cost[there], lp.cost[back] = -0.5 * block.weight[there], -0.5 * block.weight[back]
            return True
    return False


@inner
def _roomy_link(
    ground: Ground, lp: BlockLp, block: Block, layer: int, lender: int, to: int, borrowers: int
) -> int:
    """The link between two of the block's lenders, if it can take much of the first one's book."""
    lending = ground.totals[layer, 1, block.lenders[lender]]
    for column in range(borrowers):
        link = lender * borrowers + column
        if block.borrowers[column] == block.lenders[to] and lp.upper[link] > 0.4 * lending:
            return link
    return -1
