import pytest

from riskgap import InputError
from tests.intake.sample import (
    BANKS,
    BY_LENDER,
    DAY,
    LOANS,
    SHEETS,
    assert_right,
    measured,
    refusal,
    said,
    undated,
    with_column,
)

MARKS = ["(S)", "(D)", "[c]", "[w]", "( X )", "F", ": c", ":@C", ".a", "n.p.", "withheld"]


@pytest.mark.parametrize("mark", MARKS)
def test_a_mark_in_an_optional_column_is_no_figure_and_is_reported(mark):
    summary = measured(with_column(BANKS, "interbank_assets", [78, mark, "", 53, 64]))
    assert_right(summary)  # as 0, it would differ from the bank's loans
    assert f"row 3: {mark!r} in 1 cell" in said(summary)["withheld"]


def test_a_withheld_credit_risk_is_refused():
    assert "stand in" in refusal(with_column(BANKS, "credit_risk", [0.1, "(S)"]))


@pytest.mark.parametrize("mark", MARKS)
@pytest.mark.parametrize("place", [1, 5, len(LOANS)])
def test_a_mark_for_an_amount_is_a_bad_row_wherever_it_stands(mark, place):
    loans = undated(LOANS)
    loans.insert(place, ["Bank of X", "Bank of Y", mark])
    with pytest.raises(InputError, match=f"row {place + 1} .*amount is missing or withheld"):
        measured(loans=loans, period=DAY)


def test_a_mark_is_not_zero_as_equity_or_as_part_of_a_sum():
    with pytest.raises(InputError, match=r"row 2 .*column 'equity' has '\(S\)'"):
        measured([BANKS[0], [DAY, "11", "(S)", 2410], *BANKS[2:]])
    with pytest.raises(InputError, match=r"row 3 .*column 'bonds' has '\(D\)'"):
        measured(loans=with_column(LOANS, "bonds", ["", "(D)"]), columns={"amount": "amount+bonds"})


def test_a_zero_with_a_mark_is_not_zero():
    with pytest.raises(InputError, match="row 12, column 'amount'"):
        measured(loans=[*LOANS, [DAY, "37", "11", "0 (S)"]])


def test_a_matrix_does_not_lose_a_lender_whose_whole_row_is_withheld():
    rows = [[bank, *lent] for bank, lent in zip(SHEETS, BY_LENDER, strict=True)]
    rows[0][1:] = ["(S)"] * len(SHEETS)
    with pytest.raises(InputError, match=r"4 bad rows.*row 2"):
        measured(loans=[["", *SHEETS], *rows], matrix="lender-rows", period=DAY)
