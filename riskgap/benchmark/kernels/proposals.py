"""Proposals by slope scaling: a link costs per unit what it costs on average at its amount."""

import numpy as np

from riskgap.benchmark.kernels.block import Block, Workspace, clear_noise, put_back
from riskgap.benchmark.kernels.block_lp import BlockLp, minimise
from riskgap.benchmark.kernels.compilation import inner
from riskgap.benchmark.kernels.instructions import DIRECT_IMPACT, GRAFT, Goal, Step
from riskgap.benchmark.kernels.link_costs import weigh_links
from riskgap.benchmark.kernels.loss_prices import price_losses
from riskgap.benchmark.kernels.scenarios import Loans, Scenarios
from riskgap.benchmark.kernels.turnover import set_tolls

SMALLEST_PART = 5.0  # a partial step goes between exp(-this) and all of the way


@inner
def propose(
    space: Workspace,
    loans: Loans,
    scenarios: Scenarios,
    lp: BlockLp,
    block: Block,
    layer: int,
    step: Step,
    goal: Goal,
    rng: np.random.Generator,
) -> int:
    """Leave new amounts in the LP, and return the work. Trial amounts may stay in the network.

    The first pass is shaken, or for a graft takes its costs from `space.guide`. The last of
    several takes marginal costs, and so only descends.
    """
    lenders, borrowers = block.shape
    weight, knee, links, work = block.weight, block.knee, lenders * borrowers, 0
    tolled = goal.turnover_price > 0
    if tolled:
        set_tolls(space, layer, lp, block, step, goal, rng)
        work += 6 * links
    for link in range(links if step.kind == GRAFT else 0):
        lender, borrower = block.lenders[link // borrowers], block.borrowers[link % borrowers]
        block.guided[link] = space.guide[layer, lender, borrower]
    for done in range(step.passes):
        guided = step.kind == GRAFT and done == 0
        basis = block.guided if guided else lp.amount
        if goal.measure != DIRECT_IMPACT and (guided or done):
            work += put_back(space, loans, layer, block, basis)
            work += price_losses(loans, scenarios, goal)[1]
            work += weigh_links(space, scenarios, lp, block, basis, goal)
        risk, descending = 0.0, 0 < done == step.passes - 1
        for link in range(links):
            risk += weight[link] * min(lp.amount[link], knee[link])
            reach = max(max(basis[link], knee[link]), 1e-3 * lp.upper[link] + 1e-300)
            free = descending and basis[link] >= knee[link]
            lp.cost[link] = 0.0 if free else weight[link] * knee[link] / reach
        if not (
            done or guided or (rng.random() < step.aimed and _aim(space, lp, block, layer, rng))
        ):
            _shake(lp, block, step.noise, rng)
        work += 8 * links + minimise(lp, lenders, borrowers, step.precision * risk, tolled)
        clear_noise(lp, links)
        if not (guided or has_moved(lp, block)):
            return work
    if rng.random() < step.partial:
        share = np.exp(-SMALLEST_PART * rng.random())
        for link in range(links):
            lp.amount[link] = share * lp.amount[link] + (1 - share) * block.before[link]
    return work


@inner
def has_moved(lp: BlockLp, block: Block) -> bool:
    moved = False
    for link in range(block.shape[0] * block.shape[1]):
        moved |= abs(lp.amount[link] - block.before[link]) > 1e-7 * lp.upper[link]
    return moved


@inner
def _shake(lp: BlockLp, block: Block, noise: float, rng: np.random.Generator) -> None:
    """Blur a few lenders' costs, and price some of their links as if full instead of empty or
    the other way round."""
    cost, upper, weight, knee = lp.cost, lp.upper, block.weight, block.knee
    lenders, borrowers = block.shape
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
def _aim(space: Workspace, lp: BlockLp, block: Block, layer: int, rng: np.random.Generator) -> bool:
    """Make a large link dear, or a possible one cheap; the latter often in both directions, since
    two banks that lend to each other harm nobody else. False if no link suits."""
    lenders, borrowers = block.shape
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
        there = _roomy_link(space, lp, block, layer, one, other)
        back = _roomy_link(space, lp, block, layer, other, one) if mutual else there
        if min(there, back) >= 0 and (
            lp.amount[there] < 0.3 * lp.upper[there] or lp.amount[back] < 0.3 * lp.upper[back]
        ):
            lp.cost[there], lp.cost[back] = -0.5 * block.weight[there], -0.5 * block.weight[back]
            return True
    return False


@inner
def _roomy_link(
    space: Workspace, lp: BlockLp, block: Block, layer: int, lender: int, to: int
) -> int:
    """The link between two of the block's lenders, if it can take much of the first one's book."""
    lending, borrowers = space.totals[layer, 1, block.lenders[lender]], block.shape[1]
    for column in range(borrowers):
        link = lender * borrowers + column
        if block.borrowers[column] == block.lenders[to] and lp.upper[link] > 0.4 * lending:
            return link
    return -1
