"""Proposals that place shields.

A shield is a link just over the dust size. It makes its lender distressed in the first round, so
the lender does not pass on a larger loss that arrives later. docs/method.md says what that means
for the benchmark.
"""

import numpy as np

from riskgap.benchmark.block import Block, Ground, clear_noise
from riskgap.benchmark.compiled import inner
from riskgap.benchmark.simplex import BlockLp, minimise
from riskgap.benchmark.step import Goal, Step
from riskgap.risk.measures import DUST

# Of the lender's equity. The margin keeps a small correction of the reports from making it dust.
SHIELD_SIZE = 1.15 * DUST
RELEASED = 0.5  # the greatest share of the present shields that a step may drop


@inner
def propose_shields(
    ground: Ground,
    lp: BlockLp,
    block: Block,
    lenders: int,
    borrowers: int,
    step: Step,
    goal: Goal,
    least_gain: float,
    rng: np.random.Generator,
) -> int:
    """Leave new amounts in the LP, and return the work that took.

    A link's cost drops at the shield's size, which no LP can express. So each link is kept either
    under that size, where every unit earns its share of the drop, or over it.
    """
    cost, amount, upper, lower = lp.cost, lp.amount, lp.upper, block.lower
    blur, released = step.noise * rng.random(), RELEASED * rng.random()
    for place in range(lenders):
        lender = block.lenders[place]
        for column in range(borrowers):
            link = place * borrowers + column
            now, knee, weight = amount[link], block.knee[link], block.weight[link]
            shield = 1.001 * (knee - (1 - goal.dust) * ground.equity[lender])
            saving = ground.shelter[lender, block.borrowers[column]]
            cost[link], lower[link] = weight * np.exp(blur * (rng.random() - 0.5)), 0.0
            if now >= knee:
                cost[link] = 0.0
            elif upper[link] < shield:  # it could only be dust
                cost[link] += 0.5 * weight
            elif now < 0.999 * shield:
                if saving > 0.5 * weight * shield:
                    upper[link], cost[link] = shield, cost[link] - saving / shield
            elif 0 < now < 1.02 * shield and rng.random() < released:
                upper[link], cost[link] = max(shield, now), cost[link] - saving / shield
            elif shield > 0 and (saving > weight * shield or rng.random() > released):
                lower[link] = min(shield, now)
            amount[link], upper[link] = now - lower[link], upper[link] - lower[link]
    links = lenders * borrowers
    work = 40 * links + minimise(lp, lenders, borrowers, least_gain)
    clear_noise(lp, links)
    for link in range(links):
        amount[link], upper[link] = amount[link] + lower[link], upper[link] + lower[link]
    return work
