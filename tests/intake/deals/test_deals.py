"""Deals in files give the loans of each day."""

import json
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskgap
from riskgap.intake.policy import Policy
from riskgap.intake.simulation import simulated_deals, simulated_market, weekdays
from riskgap.intake.timeline import Timeline

HEADER = "id,start,end,lender,borrower,amount"
USUAL = "1,2025-04-01,2025-04-02,A,B,1", "2,2025-04-02,2025-04-04,A,B,2", "3,2025-04-03,,B,A,3"


@pytest.fixture
def measure(cli):
    def run(*rows, header=HEADER, flags=(), code=0):
        sheets = (f"2025-03-31,{bank},10,100" for bank in "AB")
        Path("banks.csv").write_text("\n".join(["period,bank,equity,total_assets", *sheets]))
        Path("deals.csv").write_text("\n".join([header, *rows]))
        files = "--banks", "banks.csv", "--exposures", "deals.csv"
        ran = cli("measure", *files, "--json", "--accept", *flags, code=code)
        if code:
            return ran.err
        found = json.loads(ran.out)
        return found["period"], {bank["bank"]: bank["lending"] for bank in found["banks"]}

    return run


@given(st.integers(0, 1000))
def test_each_day_has_the_deals_that_have_begun_and_not_ended(seed):
    days = weekdays(4, date(2025, 4, 1))
    reports = simulated_deals(simulated_market(4, seed, density=0.8), days, seed=seed)
    timeline = Timeline(reports, Policy(first_period=str(days[0])))
    for day in timeline.periods:
        expected = Counter()
        for one in reports.exposures.to_pylist():
            if one["period"] <= day < one["end"]:
                expected[one["lender"], one["borrower"]] += one["amount"]
        rows = timeline.rows_of(day)
        found = {(r["lender"], r["borrower"]): r["amount"] for r in rows.exposures.to_pylist()}
        assert found == pytest.approx(dict(+expected))
        sheets = date(2025, 3, 31) if day > date(2025, 3, 31) else date(2024, 12, 31)
        assert set(rows.carried.values()) == ({sheets} if day != date(2025, 3, 31) else set())


def test_any_day_can_be_asked_for_and_the_latest_start_is_the_default(measure):
    assert measure(*USUAL) == ("2025-04-03", {"A": 2, "B": 3})
    assert measure(*USUAL, flags=["--period", "2025-04-05"])[1] == {"A": 0, "B": 3}


def test_a_deal_that_both_banks_report_counts_once_and_a_cancelled_one_not_at_all(measure):
    rows = [f"{row},lend,new" for row in USUAL]
    rows += ["9,2025-04-03,,A,B,3,borrow,new", "2,2025-04-02,2025-04-04,A,B,2,lend,void"]
    header = f"{HEADER},direction,status"
    flags = "--borrowing", "direction=borrow", "--cancelled", "status=void"
    assert measure(*rows, header=header, flags=flags)[1] == {"A": 0, "B": 3}
    assert "--borrowing" in measure(*rows, header=header, flags=flags[2:], code=2)
    assert "--cancelled" in measure(*rows, header=header, flags=flags[:2], code=2)


def test_a_table_with_no_deal_is_refused(measure):
    assert "deals.csv: no deal is listed" in measure(code=2)


def test_a_later_row_amends_a_deal(measure):
    assert measure(*USUAL, "3,2025-04-03,,B,A,5")[1] == {"A": 2, "B": 5}


def test_a_deal_that_ends_before_it_starts_is_refused_with_its_row(measure):
    refusal = measure(*USUAL, "4,2025-04-03,2025-04-01,A,B,1", code=2)
    assert all(part in refusal for part in ("deals.csv", "row 5", "before"))


@pytest.mark.parametrize("year", [2005, 2052])
def test_a_mistyped_year_makes_no_periods(year):
    days = weekdays(5, date(2025, 4, 30))
    reports = simulated_deals(simulated_market(8), days)
    rows, usual = reports.exposures.to_pylist(), Timeline(reports, Policy()).periods
    start = rows[-1]["period"].replace(year=year)
    rows.append(rows[-1] | {"id": "typo", "period": start, "end": start + timedelta(1)})
    deals = reports.exposures.from_pylist(rows, reports.exposures.schema)
    assert Timeline(type(reports)(reports.banks, deals), Policy()).periods == usual
    assert usual[-1] == days[-1]


def test_python_reads_deals_and_says_how_old_the_balance_sheets_are():
    reports = simulated_deals(simulated_market(5), weekdays(8, date(2025, 4, 30)))
    deals = reports.exposures.rename_columns({"period": "start"}).drop_columns("by_borrower")
    found = riskgap.measure(reports.banks, deals).summary
    assert (found["period"], found["quality"]["balance_sheets_from"]) == (
        "2025-04-30",
        "2025-03-31",
    )
