"""Listed loans with totals: what is left to estimate, and the findings where they do not fit."""

from dataclasses import replace

import numpy as np
import pytest

from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.prepared import Quality
from riskgap.intake.rules.continuity import Profile
from riskgap.intake.rules.threshold import remainders
from riskgap.intake.simulation import simulated_market
from tests.intake.returns import examined, found, returns_of, totals
from tests.support.markets import Q3, Q4, reports_of

# Each has equity of 100, and lends and borrows 12 in loans that are not listed.
LOANS = [("A", "B", 40), ("B", "C", 25)]
TOTALS = {"A": (52, 12), "B": (37, 52), "C": (12, 37), "D": (12, 12), "E": (12, 12)}
EVEN = [12] * 5


def sheets(**changed):
    return [(bank, 100, totals(*both)) for bank, both in (TOTALS | changed).items()]


def left(period):
    remainders = period.quality.remainders
    return [np.round(side, 4).tolist() for side in (remainders.lending, remainders.borrowing)]


def codes(period):
    return {finding.code for finding in period.quality.findings}


def test_totals_that_fit_get_only_the_note_of_the_estimated_share():
    period = examined(sheets(), LOANS)
    assert left(period) == [EVEN, EVEN]
    assert codes(period) == {"estimated"}
    assert found(period, "estimated").startswith("48.0% of the volume is estimated")
    assert Quality.model_validate_json(period.quality.model_dump_json()).links == "partly_estimated"


def test_nothing_is_estimated_where_the_listed_loans_are_all():
    whole = [("A", 100, totals(40, 0)), ("B", 100, totals(25, 40)), ("C", 100, totals(0, 25))]
    prepared = examined(whole, LOANS).prepared()
    assert prepared.market.listed is None
    assert prepared.quality == Quality()


def test_a_total_below_the_listed_loans_leaves_them_standing():
    period = examined(sheets(A=(30, 12)), LOANS)
    assert "interbank_assets of 'A': 10 below the listed" in found(period, "totals_below_listed")
    assert period.prepared().market.network.lending[0] == 40


def test_a_total_beyond_the_room_is_cut_at_no_cost_to_the_others():
    period = examined(sheets(D=(500, 12)), LOANS)
    assert "interbank_assets of 'D': 488 more than fits" in found(period, "totals_beyond_threshold")
    assert left(period) == [EVEN, EVEN]
    assert not found(period, "outside_market")


def test_a_large_loan_that_is_not_listed_is_not_estimated_either():
    period = examined(sheets(D=(112, 12), E=(12, 112)), LOANS)
    message = found(period, "totals_beyond_threshold")
    assert "interbank_assets of 'D'" in message
    assert "interbank_liabilities of 'E'" in message
    assert period.prepared().market.network.matrix()[:, 3].max() < 10


def test_a_bank_without_totals_keeps_its_listed_loans_alone():
    period = examined(sheets(B=(None, None)), LOANS)
    assert "interbank_assets is missing for 'B'" in found(period, "missing_totals")
    assert left(period) == [[12, 0, 12, 12, 12]] * 2


def test_lending_that_nobody_in_the_market_borrows_is_left_out():
    period = examined(sheets(D=(12, 2)), LOANS)
    assert "10 more than the other banks' totals" in found(period, "outside_market")
    assert left(period) == [[10] * 5, [12, 12, 12, 2, 12]]


def test_so_is_all_of_it_where_the_listed_loans_are_all_the_borrowing():
    banks = [("A", 100, totals(45, 0)), ("B", 100, totals(25, 40)), ("C", 100, totals(0, 25))]
    period = examined(banks, LOANS)
    assert "interbank_assets of 'A': 5 more than" in found(period, "outside_market")
    assert not period.quality.estimated


def test_a_loan_to_a_firm_is_in_no_total_and_one_to_a_foreign_bank_is():
    loans = [*LOANS, ("D", "FIRM", 90), ("E", "FOREIGN", 15)]
    period = examined(sheets(E=(27, 12)), loans)
    assert left(period) == [EVEN, EVEN]
    assert "interbank_assets of 'E': 15 " in found(period, "outside_market")
    assert "'FIRM', 'FOREIGN'" in found(period, "unknown_counterparty")
    assert period.quality.excluded_volume_share == 0


def test_counterparties_known_to_be_banks_come_off_the_total_whatever_others_borrow():
    banks, loans = sheets(E=(27, 12), D=(12, 27)), [*LOANS, ("E", "FOREIGN", 15)]
    assert left(examined(banks, loans, unknown_counterparties="banks"))[0] == EVEN
    assert left(examined(banks, [*loans, ("FOREIGN", "D", 15)])) == [EVEN, EVEN]


def test_a_group_is_estimated_as_one_bank_on_its_heads_totals():
    banks = [*sheets(), ("A1", 30, {"group": "A"} | totals(99, 99))]
    period = examined(banks, [("A", "B", 15), ("A1", "B", 25), ("A", "A1", 70), LOANS[1]])
    assert left(period) == [EVEN, EVEN]


@pytest.mark.parametrize("most_in_a_matrix", [2000, 30])
def test_top_leaves_out_what_is_lent_to_the_smaller_banks(most_in_a_matrix, monkeypatch):
    monkeypatch.setattr(remainders, "MOST_BANKS", most_in_a_matrix)
    whole = simulated_market(40, seed=2)
    quality = examined(*returns_of(whole), top=20).quality
    loans = whole.network.matrix()
    among = loans[:20, :20]
    unlisted = among[among < 0.1 * whole.equity[:20]].sum()
    assert sum(quality.remainders.lending) == pytest.approx(unlisted, rel=0.15)
    assert quality.lending_coverage == pytest.approx(among.sum() / loans.sum(), abs=0.04)


def test_listed_loans_cannot_also_be_estimates():
    with pytest.raises(UnusablePeriodError, match="takes the listed loans as reported"):
        examined(sheets(), LOANS, estimated_links=True)


GROUP = [*sheets(), ("B1", 30, {"group": "B"})]
MEMBERS = [("A", "B", 28), ("A", "B1", 12)]


def test_a_groups_row_beside_its_members_counts_once():
    period = examined(GROUP, LOANS + MEMBERS)
    assert "left out 1 row for a group ('B')" in found(period, "group_and_members")
    assert left(period) == [EVEN, EVEN]
    assert not found(examined(GROUP, [LOANS[1], *MEMBERS]), "group_and_members")


def test_without_a_threshold_it_is_a_doubt_unless_round_loans_may_add_up_by_chance():
    chance = examined(GROUP, LOANS + MEMBERS, reporting_threshold=None)
    assert chance.prepared().market.network.volume == 105
    exact = [("A", "B", 40.5), ("A", "B", 28.2), ("A", "B1", 12.3)]
    with pytest.raises(UnusablePeriodError, match="may count the same loans twice"):
        examined(GROUP, exact, reporting_threshold=None)


MARKET = simulated_market(20, seed=3, lending_over_equity=2)
BANKS, LISTED = returns_of(MARKET)


def after(banks, loans):
    stored = examined(BANKS, LISTED, Q3).profile.model_dump_json()
    return examined(
        banks,
        loans,
        Q4,
        Profile.model_validate_json(stored),
        lambda day: reports_of(BANKS, LISTED, day),
    )


def test_lenders_with_no_large_loan_are_not_missing():
    richer = replace(MARKET, equity=MARKET.equity * np.where(np.arange(20) % 3, 45, 1))
    banks, loans = returns_of(richer)
    assert len({loan[0] for loan in loans}) < len({loan[0] for loan in LISTED}) / 2
    period = after(banks, loans)
    assert not period.quality.incomplete
    assert period.profile.outstanding == ()


def test_loans_to_firms_do_not_make_a_period_incomplete():
    firms = [(bank, f"FIRM {bank}", 5 * equity) for bank, equity, _ in BANKS]
    assert not after(BANKS, LISTED + firms).quality.incomplete
    assert not examined(
        BANKS, LISTED, Q4, examined(BANKS, LISTED + firms, Q3).profile
    ).quality.incomplete


@pytest.mark.parametrize(
    ("banks", "loans"),
    [
        (BANKS, [loan for loan in LISTED if loan[0] > "SIM15"]),
        (BANKS, []),
        (BANKS[8:], LISTED),
    ],
    ids=["most returns", "all returns", "balance sheets"],
)
def test_a_period_that_lacks_much_is_still_incomplete(banks, loans):
    assert after(banks, loans).quality.incomplete


def test_so_is_one_whose_totals_have_not_come_in():
    before = examined(sheets(), LOANS, Q3).profile
    assert examined([(bank, 100) for bank in TOTALS], LOANS, Q4, before).quality.incomplete
