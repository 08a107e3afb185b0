import random
from datetime import timedelta
from string import ascii_uppercase

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgap.intake.estimation.entropy import maximum_entropy
from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.rules.decisions import NO_DECISIONS, Decisions
from riskgap.intake.rules.prepare import examine
from riskgap.risk.measures import debtrank
from tests.support.markets import Q4, reports_of

BANKS = [("A", 10.0), ("B", 20.0), ("C", 40.0)]
LOANS = [("A", "B", 5.0), ("B", "C", 15.0)]


def prepared(banks=BANKS, loans=LOANS, previous=None, **policy):
    return examine(reports_of(banks, loans), Q4, Policy(**policy), previous).prepared()


def links(period):
    banks = period.market.banks
    _, borrower, lender, amount = period.market.network.columns
    return {(banks[j], banks[i]): x for i, j, x in zip(borrower, lender, amount, strict=True)}


def findings(period):
    return {finding.code: finding for finding in period.quality.findings}


@pytest.mark.parametrize(
    ("setting", "code", "extra"),
    [
        ("unknown_counterparties", "unknown_counterparty", ("A", "X", 5.0)),
        ("self_loans", "self_loan", ("A", "A", 5.0)),
    ],
)
def test_loans_that_cannot_be_used_are_left_out_and_reported_or_refused(setting, code, extra):
    period = prepared(loans=[*LOANS, extra])
    assert links(period) == {("A", "B"): 5, ("B", "C"): 15}
    assert findings(period)[code].volume_share == period.quality.excluded_volume_share == 0.2
    with pytest.raises(UnusablePeriodError, match=f"the loan from 'A'.*{setting}"):
        prepared(loans=[*LOANS, extra], **{setting: "refuse"})


def test_repeated_pairs_follow_the_policy():
    loans = [("A", "B", 7.0), *LOANS]
    assert links(prepared(loans=loans))["A", "B"] == 12
    assert links(prepared(loans=loans, repeated_pairs="largest"))["A", "B"] == 7
    assert findings(prepared(loans=loans))["repeated_pair"].count == 1
    assert not findings(prepared(loans=[("A", "B", 7.0, "repo"), *LOANS]))
    with pytest.raises(UnusablePeriodError, match="more than once"):
        prepared(loans=loans, repeated_pairs="refuse")


def test_a_failed_bank_stays_in_and_raises_the_risk():
    banks = [BANKS[0], ("B", -3.0), BANKS[2]]
    period = prepared(banks)
    assert period.market.equity.tolist() == [10, 1, 40]
    assert period.market.credit_risk.tolist() == [100, 100, 25]
    assert debtrank(period.market).sum() > debtrank(prepared().market).sum()
    assert findings(period)["failed_bank"].count == 1
    left_out = prepared(banks, [*LOANS, ("A", "C", 20.0)], failed_banks="exclude")
    assert (left_out.market.banks, left_out.quality.excluded_volume_share) == (("A", "C"), 0.5)
    with pytest.raises(UnusablePeriodError, match="at or below zero"):
        prepared(banks, failed_banks="refuse")


@pytest.mark.parametrize(
    ("banks", "loans", "reason"),
    [
        ([*BANKS, ("A", 11.0)], LOANS, "conflicts with"),
        ([("A", None)], LOANS, "equity is missing"),
        ([("A", 1.0, {"total_assets": None})], LOANS, "total_assets is missing"),
        ([("A", 1.0, {"credit_risk": -1.0})], LOANS, "credit_risk is negative"),
        (BANKS, [("A", "B", float("inf"))], "not a finite number"),
        (BANKS, [], "no exposures are reported"),
        ([], LOANS, "no balance sheets"),
        (BANKS, [("A.", "B.", 1.0)], "no loan is left.*Is 'A.' meant to be 'A'"),
        ([("A", 1.0, {"group": "B"}), ("B", 1.0, {"group": "A"})], LOANS[:1], "circle"),
    ],
)
def test_an_unusable_period_says_why(banks, loans, reason):
    with pytest.raises(UnusablePeriodError, match=reason):
        prepared(banks, loans)


def test_accepted_doubts_and_warnings_change_nothing():
    good, bad, national = "5493001KJTIIGC8Y1R12", "5493001KJTIIGC8Y1R13", "12345678901234567890"
    period = prepared(
        [(good, 1.0), (bad, 1.0), (national, 1.0)],
        [(good, bad, 2000.0)],
        accepted_doubts=["exposure_above_assets", "units_unclear"],
    )
    assert links(period) == {(good, bad): 2000}
    assert findings(period)["exposure_above_assets"].count == 1
    assert findings(period)["lei_checksum"].message.endswith(f"fails: '{bad}'")


@given(st.integers(0, 1000))
def test_row_order_changes_neither_the_input_nor_the_findings(seed):
    rng = random.Random(seed)
    banks = [*BANKS, ("D", 5.0, {"group": "C"})]
    loans = [(rng.choice("ABCDX"), rng.choice("ABCDX"), rng.random()) for _ in range(40)]
    one, other = prepared(banks, loans), prepared(rng.sample(banks, 4), rng.sample(loans, 40))
    assert (one.market.digest, one.quality) == (other.market.digest, other.quality)


def incomplete_among(lenders_by_period, days_apart=1, large="", decisions=NO_DECISIONS):
    """Where no effect on the peak holds a period back."""
    banks, profile, marks = [(name, 1.0) for name in ascii_uppercase], None, []
    policy, filed = Policy(incomplete_effect=9), {}
    for number, lenders in enumerate(lenders_by_period):
        period = Q4 + timedelta(days=number * days_apart)
        loans = [(name, "Z", 10.0 if name in large else 1.0) for name in lenders]
        filed[period] = reports_of(banks, loans, period)
        examined = examine(filed[period], period, policy, profile, decisions, filed.get)
        profile, marks = examined.profile, [*marks, examined.quality.incomplete]
    return [number for number, incomplete in enumerate(marks) if incomplete]


DWINDLING = ["ABCDEFGHIJ", "ABCDEFGHI", "ABCDEFGH", "ABCDEFG"]


def test_small_losses_of_lenders_add_up_and_no_length_of_time_makes_them_normal():
    periods = [*DWINDLING, *["ABCDEFG"] * 8, "ABCDEFGHI"]
    assert incomplete_among(periods, days_apart=91) == list(range(4, 12))


def test_small_losses_add_up_by_volume_too():
    periods = [ascii_uppercase[first:20] for first in (0, 1, 2, 2)]
    assert incomplete_among(periods, large="ABCD") == [3]  # 2 of 20 lenders, with 20 of 56


def test_turnover_closures_and_a_decline_over_years_leave_every_period_complete():
    assert incomplete_among([ascii_uppercase[first : first + 10] for first in range(15)]) == []
    closed = Decisions(successions={Q4 + timedelta(days=1): {"J": None}})
    assert incomplete_among(DWINDLING, decisions=closed) == []
    assert incomplete_among(DWINDLING, days_apart=365) == []


GROUP = [("H", 100.0), ("S", 30.0, {"group": "H"}), ("T", 5.0, {"group": "S"}), ("X", 50.0)]
GROUP_LOANS = [("H", "S", 40.0), ("H", "X", 3.0), ("T", "X", 2.0), ("X", "S", 7.0)]


@pytest.mark.parametrize(
    ("head_consolidates", "equity", "assets", "lent"),
    [("balance_sheet", 100, 1000, 5), ("everything", 100, 1000, 3), ("nothing", 135, 2960, 5)],
)
def test_groups_are_consolidated_without_counting_twice(head_consolidates, equity, assets, lent):
    period = prepared(GROUP, GROUP_LOANS, head_consolidates=head_consolidates)
    assert links(period) == {("H", "X"): lent, ("X", "H"): 7}
    assert period.market.equity.tolist() == [equity, 50]
    assert period.market.credit_risk[0] == assets / equity
    assert period.quality.excluded_volume_share == 0


def test_a_head_with_no_balance_sheet_is_the_sum_of_its_members():
    period = prepared(GROUP[1:], GROUP_LOANS[1:])
    assert (period.market.banks, period.market.equity.tolist()) == (("H", "X"), [35, 50])


def test_top_keeps_the_largest_and_reports_their_coverage():
    banks = [
        (name, 1.0, {"total_assets": size}) for name, size in zip("ABC", (20, 30, 50), strict=True)
    ]
    period = prepared(banks, top=2)
    assert links(period) == {("B", "C"): 15}
    assert (period.quality.asset_coverage, period.quality.lending_coverage) == (0.8, 0.75)


def totals(*pairs):
    return [
        (f"B{n}", 10.0, {"interbank_assets": lent, "interbank_liabilities": owed})
        for n, (lent, owed) in enumerate(pairs)
    ]


def test_totals_alone_give_an_estimate_that_says_how_it_was_balanced():
    period = prepared(totals((4, 1), (4, 2), (4, 2), (4, 3)), [])
    assert period.quality.estimated
    assert "every bank's lending was cut by 50.00%" in findings(period)["estimated"].message
    assert period.market.network.lending == pytest.approx([2, 2, 2, 2])
    assert period.market.network.borrowing == pytest.approx([1, 2, 2, 3])


def test_a_bank_larger_than_all_others_together_is_cut_to_what_they_can_take():
    period = prepared(totals((8, 7), (1, 2), (1, 1)), [])
    assert links(period) == {("B0", "B1"): 2, ("B0", "B2"): 1, ("B1", "B0"): 1, ("B2", "B0"): 1}
    assert "'B0' deals more than all others" in findings(period)["estimated"].message


def test_the_estimate_has_the_product_form_of_maximum_entropy():
    loans = maximum_entropy(np.array([5.0, 1, 2, 4]), np.array([2.0, 3, 6, 1])).matrix()
    assert loans[0, 2] * loans[1, 3] == pytest.approx(loans[0, 3] * loans[1, 2])
    assert loans.sum(axis=1) == pytest.approx([2, 3, 6, 1])
