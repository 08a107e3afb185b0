"""The search's inner loop: lift a block, shake its costs, re-solve it, then keep or undo that."""

from typing import NamedTuple

import numpy as np

from riskgap.benchmark.block import (
    Block,
    Ground,
    draw_borrowers,
    draw_lenders,
    keeps_totals,
    lift,
    list_links,
    put_back,
)
from riskgap.benchmark.compiled import inner, kernel
from riskgap.benchmark.contagion import Wiring, estimate_debtrank, estimate_debtrank2
from riskgap.benchmark.simplex import BlockLp, minimise, reset_basis
from riskgap.risk.arrays import Floats, Indices


class Step(NamedTuple):
    """The kind of step to take."""

    lenders: int  # most in a block
    borrowers: int
    shakes: int  # per block
    passes: int  # LPs per shake
    noise: float  # on the log of a shaken cost
    partial: float  # the share of steps that go only part of the way to the LP's vertex
    link_charge: float  # per link, in temperatures: keeps out links that do nothing


class Goal(NamedTuple):
    """What is minimised, and how readily a worse network is accepted."""

    second: float  # weight of DebtRank's second round; the first has 1
    later: float  # weight of the rounds after it
    overkill: float = 0.0  # see `estimate_debtrank`
    dust: float = 0.0  # links under this share of equity are charged for but pass no loss on
    dust_charge: float = 0.0  # each such link costs this much more, in links of the dust size
    debtrank2_charge: float = 0.0  # for each unit by which its stand-in exceeds the next field
    debtrank2_limit: float = 0.0
    temperature: float = 0.0


TRUST = 0.08  # a step is not tried if this share of its estimated harm would already rule it out
SMALLEST_PART = 5.0  # a partial step goes between exp(-this) and all of the way


@kernel
def walk(
    ground: Ground,
    wiring: Wiring,
    lp: BlockLp,
    block: Block,
    pools: Indices,
    step: Step,
    goal: Goal,
    rng: np.random.Generator,
    budget: int,
) -> tuple[float, int]:
    """Anneal `ground.flow` for `budget` work; return its value and the work done.

    `pools[layer]` lists the lenders to draw from, by size, the large ones more often.
    """
    size = len(ground.equity)
    for lender in range(size):
        list_links(ground, wiring, lender, goal.dust)
    value, work = _value(wiring, goal)
    work += 2 * size * size
    while work < budget:
        layer = int(rng.random() * len(pools))
        lenders = draw_lenders(pools[layer], block, step.lenders, rng)
        borrowers = draw_borrowers(ground.flow, layer, block, lenders, step.borrowers, rng)
        work += 1000 + lenders * size
        if lenders < 2 or borrowers < 2:
            continue
        links, rows = lenders * borrowers, borrowers + 2 * lenders
        risk = lift(ground, layer, lp, block, lenders, borrowers)
        reset_basis(lp, rows)
        accepted = True
        for shake in range(step.shakes):
            if accepted and shake < step.shakes - 1:
                _copy(lp.basic, block.saved_basic, rows)
                _copy(lp.inverse, block.saved_inverse, rows * rows)
            work += _propose(lp, block, lenders, borrowers, step, 1e-6 * risk, rng)
            harm, moved, dust, new_links = _compare(ground, lp, block, lenders, borrowers, goal)
            # Small banks matter little one by one, so a small step is judged more coldly.
            warmth = goal.temperature * np.sqrt(moved * value)
            allowed = warmth * (-np.log(1 - rng.random()) - step.link_charge * new_links) - dust
            accepted = False
            if (
                moved >= 0
                and TRUST * harm < allowed
                and keeps_totals(ground, layer, lp, block, lenders, borrowers, accepted)
            ):
                put_back(ground, wiring, layer, block, lp.amount, lenders, borrowers, goal.dust)
                trial, spent = _value(wiring, goal)
                work += spent + 4 * lenders * size
                accepted = trial - value < allowed
                if accepted:
                    value = trial
                    keeps_totals(ground, layer, lp, block, lenders, borrowers, accepted)
                    _copy(lp.amount, block.before, links)
                else:
                    old = block.before
                    put_back(ground, wiring, layer, block, old, lenders, borrowers, goal.dust)
            if work >= budget:
                break
            if not accepted and shake < step.shakes - 1:
                _copy(block.before, lp.amount, links)
                _copy(block.saved_basic, lp.basic, rows)
                _copy(block.saved_inverse, lp.inverse, rows * rows)
    return value, work


@inner
def _copy(source: Floats | Indices, target: Floats | Indices, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@inner
def _value(wiring: Wiring, goal: Goal) -> tuple[float, int]:
    value, work = estimate_debtrank(wiring, goal.second, goal.later, goal.overkill)
    if goal.debtrank2_charge > 0:
        debtrank2, more = estimate_debtrank2(wiring)
        return value + goal.debtrank2_charge * max(
            0.0, debtrank2 - goal.debtrank2_limit
        ), work + more
    return value, work


@inner
def _propose(
    lp: BlockLp,
    block: Block,
    lenders: int,
    borrowers: int,
    step: Step,
    least_gain: float,
    rng: np.random.Generator,
) -> int:
    """Leave new amounts in the LP, and return the work that took.

    Slope scaling: a link costs per unit what it costs on average at its present amount. The
    first pass is shaken; the last of several takes marginal costs, and so only descends.
    """
    cost, amount, upper, weight, knee = lp.cost, lp.amount, lp.upper, block.weight, block.knee
    links, work = lenders * borrowers, 0
    for done in range(step.passes):
        for link in range(links):
            reach = max(max(amount[link], knee[link]), 1e-3 * upper[link] + 1e-300)
            free = 0 < done == step.passes - 1 and amount[link] >= knee[link]
            cost[link] = 0.0 if free else weight[link] * knee[link] / reach
        if done == 0:
            _shake(lp, block, lenders, borrowers, step.noise, rng)
        work += 20 * links + minimise(lp, lenders, borrowers, least_gain)
    share = np.exp(-SMALLEST_PART * rng.random()) if rng.random() < step.partial else 1.0
    for link in range(links):
        clean = min(amount[link], upper[link]) if amount[link] > 1e-11 * upper[link] else 0.0
        amount[link] = share * clean + (1 - share) * block.before[link]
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
def _compare(
    ground: Ground, lp: BlockLp, block: Block, lenders: int, borrowers: int, goal: Goal
) -> tuple[float, float, float, int]:
    """Estimates for the LP's amounts against the old: the net and the gross change in risk (the
    latter -1 if nothing moved), the change in the charge for dust, and the links added."""
    weight, knee = block.weight, block.knee
    net, gross, dust, new_links, moved = 0.0, 0.0, 0.0, 0, False
    for place in range(lenders):
        equity = ground.equity[block.lenders[place]]
        charge = goal.dust_charge * goal.dust * equity
        for link in range(place * borrowers, (place + 1) * borrowers):
            new, old = lp.amount[link], block.before[link]
            moved |= abs(new - old) > 1e-7 * lp.upper[link]
            change = weight[link] * (min(new, knee[link]) - min(old, knee[link]))
            net, gross = net + change, gross + abs(change)
            speck = knee[link] - (1 - goal.dust) * equity
            dust += weight[link] * (new + charge) if 0 < new < speck else 0.0
            dust -= weight[link] * (old + charge) if 0 < old < speck else 0.0
            new_links += int(new > 0) - int(old > 0)
    return net, gross if moved else -1.0, dust, new_links
