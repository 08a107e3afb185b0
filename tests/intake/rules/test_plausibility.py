import pytest

from riskgap import InputError
from tests.intake.sample import BANKS, LOANS, measured, refusal, said, with_column


def dated(rows, day):
    return [rows[0], *([day, *row[1:]] for row in rows[1:])]


def test_assets_below_one_of_their_parts_are_refused_if_the_bank_matters():
    swapped = [BANKS[0], [*BANKS[1][:2], 2410, 213], *BANKS[2:]]
    assert "below equity at 1 bank: '11'" in refusal(swapped)
    lending = with_column(BANKS, "interbank_assets", [78, 98_000, 66, 53, 64])
    assert "below interbank_assets at 1 bank: '24'" in refusal(lending)
    assert "assets_too_small" in said(measured([*BANKS, [BANKS[1][0], "idle", 9, 1]]))


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_loans_and_equity_that_cannot_be_in_one_unit_are_refused(factor):
    loans = [LOANS[0], *([*row[:3], factor * row[3]] for row in LOANS[1:])]
    assert "--scale amount=" in refusal(loans=loans)
    assert not said(measured(loans=loans, scale={"amount": 1 / factor}), "warning")


def test_tables_that_are_dated_differently_are_refused_with_both_dates():
    with pytest.raises(InputError, match="loans are dated 2024-10-01, not 2024-12-31"):
        measured(loans=dated(LOANS, "2024-10-01"))
    with pytest.raises(InputError, match="balance sheets are dated 2024-10-01, not 2024-12-31"):
        measured(dated(BANKS, "2024-10-01"), balance_sheet_days=0)


def test_loans_of_another_date_are_not_replaced_by_an_estimate_in_silence():
    banks = with_column(with_column(BANKS, "interbank_assets", [70]), "interbank_liabilities", [70])
    assert "dated 2024-10-01" in refusal(banks, dated(LOANS, "2024-10-01"))
