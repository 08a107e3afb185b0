"""The search's inner loop: lift a block, propose new amounts for it, then keep or undo them."""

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
from riskgap.benchmark.scaling import propose_scaled, reweighs
from riskgap.benchmark.shielding import propose_shields
from riskgap.benchmark.simplex import BlockLp, reset_basis
from riskgap.benchmark.step import GRAFT, SHIELD, Goal, Step
from riskgap.risk.arrays import Floats, Indices

TRUST = 0.08  # a step is not tried if this share of its estimated harm would already rule it out
ONLY_EVALUATE = -1  # as a budget: any other takes at least one step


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

    `pools[layer]` lists the lenders to draw from, by size, the large ones more often. For a
    graft it lists the block's lenders, each once.
    """
    size = len(ground.equity)
    for lender in range(size):
        list_links(ground, wiring, lender, goal.dust)
    value, work = _value(wiring, goal)
    work += 2 * size * size
    budget = 0 if budget == ONLY_EVALUATE else max(budget, work + 1)
    while work < budget:
        layer = int(rng.random() * len(pools))
        if step.kind == GRAFT:
            lenders = step.lenders
            _copy(pools[layer], block.lenders, lenders)
        else:
            lenders = draw_lenders(pools[layer], block, step.lenders, rng)
        borrowers = draw_borrowers(ground.flow, layer, block, lenders, step.borrowers, rng)
        work += 1000 + lenders * size
        if lenders < 2 or borrowers < 2:
            continue
        links, rows = lenders * borrowers, borrowers + 2 * lenders
        least_gain = step.precision * lift(ground, layer, lp, block, lenders, borrowers)
        reset_basis(lp, rows)
        accepted = True
        for shake in range(step.shakes):
            if accepted and shake < step.shakes - 1:
                _copy(lp.basic, block.saved_basic, rows)
                _copy(lp.inverse, block.saved_inverse, rows * rows)
            if step.kind == SHIELD:
                work += propose_shields(
                    ground, lp, block, lenders, borrowers, step, goal, least_gain, rng
                )
            else:
                work += propose_scaled(
                    ground,
                    wiring,
                    lp,
                    block,
                    layer,
                    lenders,
                    borrowers,
                    step,
                    goal,
                    least_gain,
                    rng,
                )
            harm, moved, dust, new_links = _compare(ground, lp, block, lenders, borrowers, goal)
            # Small banks matter little one by one, so a small step is judged more coldly.
            warmth = goal.temperature * np.sqrt(moved * value)
            allowed = warmth * (-np.log(1 - rng.random()) - step.link_charge * new_links) - dust
            # The estimate of harm knows nothing of what shields save.
            harm -= moved / TRUST if step.kind == SHIELD else 0.0
            accepted, laid = False, reweighs(step, goal)
            if (
                moved >= 0
                and TRUST * harm < allowed
                and keeps_totals(ground, layer, lp, block, lenders, borrowers, accepted)
            ):
                put_back(ground, wiring, layer, block, lp.amount, lenders, borrowers, goal.dust)
                trial, spent = _value(wiring, goal)
                work += spent + 4 * lenders * size
                accepted, laid = trial - value < allowed, True
                if accepted:
                    value = trial
                    keeps_totals(ground, layer, lp, block, lenders, borrowers, accepted)
                    _copy(lp.amount, block.before, links)
            if laid and not accepted:
                put_back(ground, wiring, layer, block, block.before, lenders, borrowers, goal.dust)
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
    value, work = estimate_debtrank(wiring, goal.second, goal.later)
    if goal.debtrank2_charge > 0:
        debtrank2, more = estimate_debtrank2(wiring)
        return value + goal.debtrank2_charge * max(
            0.0, debtrank2 - goal.debtrank2_limit
        ), work + more
    return value, work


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
