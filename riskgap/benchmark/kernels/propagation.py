"""Fast, single-precision estimates of risk that steer the search. Nothing here is published."""

from typing import Any

import numpy as np

from riskgap.benchmark.kernels.compilation import inner
from riskgap.benchmark.kernels.instructions import DEBTRANK2, DIRECT_IMPACT, Goal
from riskgap.benchmark.kernels.scenarios import Loans, Scenarios, round_work
from riskgap.benchmark.kernels.vectors import (
    Singles,
    add,
    broadcast,
    divide,
    lane_sum,
    larger,
    load,
    multiply,
    multiply_add,
    smaller,
    store,
    subtract,
    where_less,
)

NEGLIGIBLE = 1e-4  # a round that adds less DebtRank than this is the last
AT_REST = 1.01  # DebtRank2 has converged when no loss grows by more than this factor in a round
SWEEPS = 12


@inner
def estimate(loans: Loans, scenarios: Scenarios, goal: Goal, keep: bool) -> tuple[float, int]:
    """The goal's measure, and the work that took. `keep` fills `hit` and `passed`."""
    if goal.measure == DIRECT_IMPACT:
        return _direct_impact(loans), round_work(loans)
    total, passes = 0.0, 0
    for batch in range(scenarios.batches):
        if goal.measure == DEBTRANK2:
            most = min(goal.rounds, goal.foresight) if keep else goal.rounds
            risk, rounds = _debtrank2(loans, scenarios, batch, most, AT_REST, keep)
        else:
            risk, rounds = _unsheltered_debtrank(loans, scenarios, batch, goal, keep)
        total, passes = total + risk, passes + rounds + 1
    return total, passes * round_work(loans)


@inner
def _direct_impact(loans: Loans) -> float:
    total = 0.0
    for lender in range(len(loans.held)):
        for loan in range(loans.held[lender]):
            total += loans.weights[lender] * min(loans.leverage[lender, loan], 1.0)
    return total


@inner
def _received(loans: Loans, lender: int, rows: Singles, first: int, most: float) -> Any:
    """What the lender loses when its borrowers pass on `rows[first + borrower]`."""
    got = broadcast(0.0)
    for loan in range(loans.held[lender]):
        impact = broadcast(min(loans.leverage[lender, loan], np.float32(most)))
        got = multiply_add(impact, load(rows, first + loans.borrower[lender, loan]), got)
    return got


@inner
def share_passed_on(goal: Goal, after: int) -> float:
    """Of the losses of the round `after`, counted from zero."""
    share = goal.second if after == 0 else goal.third if after == 1 else 1.0
    return share if after + 1 < goal.rounds else 0.0


@inner
def timely(scenarios: Scenarios, row: int, goal: Goal, after: int) -> Any:
    """The share of a bank's loss in the round `after` that counts, given when its turn is."""
    to_come = subtract(load(scenarios.turn, row), broadcast(after))
    return smaller(larger(to_come, broadcast(goal.late)), broadcast(1.0))


@inner
def _unsheltered_debtrank(
    loans: Loans, scenarios: Scenarios, batch: int, goal: Goal, keep: bool
) -> tuple[float, int]:
    """DebtRank if each bank passed on its greatest loss of any one round, not just its first.

    An early small loss then shelters nobody, whatever the size of the loan that brought it.
    """
    size, rows = len(loans.held), scenarios.scratch
    zero, one, first = broadcast(0.0), broadcast(1.0), batch * size
    greatest, sent, next_sent = size, 2 * size, 3 * size  # the first rows hold the losses
    for bank in range(size):
        shock = load(scenarios.shock, first + bank)
        store(rows, bank, shock)
        # A part of a pool's default leaves its other members free to pass losses on.
        store(rows, greatest + bank, where_less(shock, one, zero, shock))
        store(rows, sent + bank, shock)
        if keep:
            store(scenarios.passed, first + bank, shock)
    total, gained, rounds = 0.0, 1.0, 0
    priced = goal.price_rounds if keep else 0
    while rounds < goal.rounds and (gained >= NEGLIGIBLE or rounds < priced):
        added, onward = zero, broadcast(share_passed_on(goal, rounds))
        for lender in range(size):
            got, before = _received(loans, lender, rows, sent, 1.0), load(rows, lender)
            rise = smaller(got, larger(subtract(one, before), zero))
            record = load(rows, greatest + lender)
            sending = multiply(onward, larger(subtract(rise, record), zero))
            if goal.late < 1:
                sending = multiply(sending, timely(scenarios, first + lender, goal, rounds))
            store(rows, lender, add(before, got))
            store(rows, greatest + lender, larger(record, rise))
            store(rows, next_sent + lender, sending)
            if keep:
                passed = load(scenarios.passed, first + lender)
                store(scenarios.passed, first + lender, add(passed, sending))
            if rounds < priced:
                row = rounds * scenarios.batches * size + first + lender
                store(scenarios.sent, row, load(rows, sent + lender))
                _keep_contest(scenarios, row, rise, record, goal.blur)
            added = multiply_add(broadcast(loans.weights[lender]), rise, added)
        sent, next_sent, rounds, gained = next_sent, sent, rounds + 1, lane_sum(added)
        total += gained
    for bank in range(size if keep else 0):
        store(scenarios.hit, first + bank, load(rows, bank))
    return total, rounds


@inner
def _keep_contest(scenarios: Scenarios, row: int, rise: Any, record: Any, blur: float) -> None:
    """Whether a little more loss now would be passed on, and whether more before would still be.

    Both are blurred, since a step is not small. The first waits in `price` for the way back.
    """
    new = multiply_add(rise, rise, broadcast(blur * blur))
    both = multiply_add(record, record, new)
    per_both = divide(broadcast(1.0), both)
    store(scenarios.price, row, multiply(new, per_both))
    store(scenarios.lasting, row, multiply(subtract(both, multiply(rise, rise)), per_both))


@inner
def _debtrank2(
    loans: Loans, scenarios: Scenarios, batch: int, most: int, at_rest: float, keep: bool
) -> tuple[float, int]:
    """Each bank's loss is used as soon as it is known, which halves the rounds needed."""
    size, rows, first = len(loans.held), scenarios.scratch, batch * len(loans.held)
    zero, one, less = broadcast(0.0), broadcast(1.0), broadcast(-at_rest)
    for bank in range(size):
        store(rows, bank, load(scenarios.shock, first + bank))
    lost, rounds, growing = zero, 0, True
    while rounds < most and growing:
        lost = growth = zero
        for lender in range(size):
            shock = load(scenarios.shock, first + lender)
            hit = add(shock, _received(loans, lender, rows, np.int64(0), 1e9))
            loss = smaller(hit, one)
            growth = larger(growth, multiply_add(less, load(rows, lender), loss))
            store(rows, lender, loss)
            if keep:
                store(scenarios.hit, first + lender, hit)
                store(scenarios.passed, first + lender, loss)
            lost = multiply_add(broadcast(loans.weights[lender]), subtract(loss, shock), lost)
        rounds, growing = rounds + 1, lane_sum(growth) > 1e-12
    return lane_sum(lost), rounds


@inner
def debtrank_at_cut(loans: Loans, scenarios: Scenarios, cut: float) -> tuple[float, int]:
    """The paper's DebtRank without the loans under `cut` of equity, and the work that took."""
    size, rows, total, rounds = len(loans.held), scenarios.scratch, 0.0, 0
    zero, one, least = broadcast(0.0), broadcast(1.0), broadcast(1e-30)
    for batch in range(scenarios.batches):
        sent, next_sent, gained = size, 2 * size, 1.0
        for bank in range(size):
            store(rows, bank, load(scenarios.shock, batch * size + bank))
            store(rows, sent + bank, load(rows, bank))
        while gained >= NEGLIGIBLE:
            added = zero
            for lender in range(size):
                before = loss = load(rows, lender)
                for loan in range(loans.held[lender]):
                    impact = min(loans.leverage[lender, loan], np.float32(1))
                    passed = load(rows, sent + loans.borrower[lender, loan])
                    loss = multiply_add(broadcast(impact * (impact >= cut)), passed, loss)
                loss = smaller(loss, one)
                store(rows, lender, loss)
                store(rows, next_sent + lender, where_less(before, least, loss, zero))
                weight = broadcast(loans.weights[lender])
                added = multiply_add(weight, subtract(loss, before), added)
            sent, next_sent, rounds, gained = next_sent, sent, rounds + 1, lane_sum(added)
            total += gained
    return total, rounds * round_work(loans)


@inner
def debtrank2_stand_in(loans: Loans, scenarios: Scenarios) -> tuple[float, int]:
    """A cheap figure that moves with DebtRank2. In a small market it is DebtRank2 itself."""
    if scenarios.batches > 1:
        return mean_shock_debtrank2(loans, scenarios)
    risk, rounds = _debtrank2(loans, scenarios, np.int64(0), np.int64(80), 1.0002, np.bool_(False))
    return risk, rounds * round_work(loans)


@inner
def mean_shock_debtrank2(loans: Loans, scenarios: Scenarios) -> tuple[float, int]:
    """With all the defaults averaged into one shock. Fills `mean_hit`."""
    count, borrower, leverage, weights = loans
    size, total, hit = len(count), 0.0, scenarios.mean_hit
    for bank in range(size):
        hit[bank] = 1.0
    for _ in range(SWEEPS):
        total = 0.0
        for lender in range(size):
            got = 1 / size
            for loan in range(count[lender]):
                got += leverage[lender, loan] * min(hit[borrower[lender, loan]], 1.0)
            hit[lender] = got
            total += weights[lender] * min(got, 1.0)
    return size * total, SWEEPS * round_work(loans)
