"""The search's inner loop: lift a block, propose new amounts for it, then keep or undo them."""

from typing import NamedTuple

import numpy as np

from riskgap.benchmark.kernels.block import (
    Block,
    Workspace,
    keeps_totals,
    lift,
    list_links,
    put_back,
)
from riskgap.benchmark.kernels.block_choice import choose_block
from riskgap.benchmark.kernels.block_lp import BlockLp, reset_basis
from riskgap.benchmark.kernels.compilation import inner, kernel
from riskgap.benchmark.kernels.instructions import Goal, Step
from riskgap.benchmark.kernels.link_costs import weigh_links
from riskgap.benchmark.kernels.loss_prices import price_losses
from riskgap.benchmark.kernels.propagation import debtrank2_stand_in, debtrank_at_cut, estimate
from riskgap.benchmark.kernels.proposals import has_moved, propose
from riskgap.benchmark.kernels.scenarios import Loans, Scenarios
from riskgap.benchmark.kernels.turnover import settle, whole_turnover
from riskgap.risk.arrays import Floats, Indices

CUT_RATIO, LEAST_CUT = 2.2, 1e-3  # between one cut and the next, and the last above none


class Checkpoint(NamedTuple):
    """The LP's basis and the links' costs at the last accepted step."""

    basic: Indices
    inverse: Floats
    weight: Floats
    knee: Floats


@kernel
def evaluate(space: Workspace, loans: Loans, scenarios: Scenarios, goal: Goal) -> float:
    """The goal's measure of `space.flow`. Leaves the losses and their prices in `scenarios`."""
    for lender in range(len(space.equity)):
        list_links(space, loans, lender)
    return price_losses(loans, scenarios, goal)[0]


@kernel
def evaluate_stand_in(space: Workspace, loans: Loans, scenarios: Scenarios) -> float:
    for lender in range(len(space.equity)):
        list_links(space, loans, lender)
    return debtrank2_stand_in(loans, scenarios)[0]


@kernel
def anneal(
    space: Workspace,
    loans: Loans,
    scenarios: Scenarios,
    lp: BlockLp,
    block: Block,
    checkpoint: Checkpoint,
    pools: Indices,
    step: Step,
    goal: Goal,
    rng: np.random.Generator,
    budget: int,
) -> tuple[float, int]:
    """Change `space.flow` for `budget` work, and at least once. Returns its value and the work."""
    size = len(space.equity)
    for lender in range(size):
        list_links(space, loans, lender)
    value, work = _value(loans, scenarios, goal, np.inf)
    work, unpriced = work + 2 * size * size, step.stale + 1
    budget = max(budget, work + 1)
    room = goal.most_turnover - whole_turnover(space) if goal.turnover_price > 0 else 0.0
    while work < budget:
        layer = int(rng.random() * len(pools))
        choose_block(space, layer, pools[layer], block, step, rng)
        lenders, borrowers = block.shape
        work += 4000 + lenders * (2 * size + 30 * borrowers)
        if lenders < 2 or borrowers < 2:
            continue
        lift(space, layer, lp, block)
        reset_basis(lp, borrowers + 2 * lenders)
        accepted = True
        for _ in range(step.shakes):
            if accepted:
                if unpriced > step.stale:
                    work, unpriced = work + price_losses(loans, scenarios, goal)[1], 0
                work += weigh_links(space, scenarios, lp, block, block.before, goal)
            if step.shakes > 1:
                _save_or_restore(lp, block, checkpoint, accepted)
            work += propose(space, loans, scenarios, lp, block, layer, step, goal, rng)
            added, changed = settle(lp, block, room) if goal.turnover_price > 0 else (0.0, 0)
            toll = goal.turnover_price * added + goal.change_charge * changed
            allowed, accepted = _allowance(lp, block, step, goal, value, toll, rng), False
            if allowed > -np.inf and keeps_totals(space, layer, lp, block, accepted):
                work += put_back(space, loans, layer, block, lp.amount)
                trial, spent = _value(loans, scenarios, goal, value + allowed)
                work, accepted = work + spent, trial < value + allowed
                value = trial if accepted else value
            if accepted:
                keeps_totals(space, layer, lp, block, accepted)
                _copy(lp.amount, block.before, lenders * borrowers)
                room -= added
            else:
                work += put_back(space, loans, layer, block, block.before)
            unpriced += step.stale + 1 if step.passes > 1 else accepted
            if work >= budget:
                break
    return value, work


@inner
def _value(loans: Loans, scenarios: Scenarios, goal: Goal, bar: float) -> tuple[float, int]:
    """The measure, with a plan's charge on DebtRank2 unless it is above `bar` without that."""
    if goal.top_cut > 0:
        value, work = _worst_cut(loans, scenarios, goal.top_cut, bar)
    else:
        value, work = estimate(loans, scenarios, goal, np.bool_(False))
    if goal.debtrank2_charge > 0 and value < bar:
        debtrank2, more = debtrank2_stand_in(loans, scenarios)
        value += goal.debtrank2_charge * max(0.0, debtrank2 - goal.debtrank2_limit)
        work += more
    return value, work


@inner
def _worst_cut(loans: Loans, scenarios: Scenarios, cut: float, bar: float) -> tuple[float, int]:
    """The greatest DebtRank at cuts from `cut` down to none, or the first that is over `bar`."""
    worst, work = 0.0, 0
    while cut >= 0 and worst < bar:
        risk, more = debtrank_at_cut(loans, scenarios, cut)
        worst, work = max(worst, risk), work + more
        cut = cut / CUT_RATIO if cut > LEAST_CUT else 0.0 if cut else -1.0
    return worst, work


@inner
def _allowance(
    lp: BlockLp,
    block: Block,
    step: Step,
    goal: Goal,
    value: float,
    toll: float,
    rng: np.random.Generator,
) -> float:
    """How much the LP's amounts may raise the value; minus infinity if they deserve no trial."""
    if not has_moved(lp, block):
        return -np.inf
    harm, moved, new_links = 0.0, 0.0, 0
    for link in range(block.shape[0] * block.shape[1]):
        new, old, knee = lp.amount[link], block.before[link], block.knee[link]
        change = block.weight[link] * (min(new, knee) - min(old, knee))
        harm, moved = harm + change, moved + abs(change)
        new_links += int(new > 0) - int(old > 0)
    # Small banks matter little one by one, so a small step is judged more coldly.
    warmth = goal.temperature * np.sqrt(moved * value)
    allowed = warmth * (-np.log(1 - rng.random()) - step.link_charge * new_links)
    # A gain must pay the toll, so it is given the benefit of the doubt, as a harm is.
    hope = harm / step.trust if toll and harm < 0 < step.trust else step.trust * harm
    return allowed - toll if hope < allowed - toll else -np.inf


@inner
def _save_or_restore(lp: BlockLp, block: Block, checkpoint: Checkpoint, save: bool) -> None:
    links, rows = block.shape[0] * block.shape[1], block.shape[1] + 2 * block.shape[0]
    working = Checkpoint(lp.basic, lp.inverse, block.weight, block.knee)
    source, target = (working, checkpoint) if save else (checkpoint, working)
    _copy(source.basic, target.basic, rows)
    _copy(source.inverse, target.inverse, rows * rows)
    _copy(source.weight, target.weight, links)
    _copy(source.knee, target.knee, links)
    _copy(block.before, lp.amount, links)


@inner
def _copy(source: Floats | Indices, target: Floats | Indices, count: int) -> None:
    for index in range(count):
        target[index] = source[index]
