from datetime import date

import pandas as pd
import pytest

from riskgap import InputError
from tests.intake.formats.test_workbook import xlsx
from tests.intake.sample import (
    BANKS,
    DAY,
    LENT,
    LOANS,
    SHEETS,
    assert_right,
    measured,
    refusal,
    said,
)

EARLIER = "2024-09-30"
BOTH = [*BANKS, *([EARLIER, *row[1:]] for row in BANKS[1:])]


def wide(before="2024-Q3", now="2024-Q4"):
    """The loans were twice as large in the quarter before."""
    return [["lender", "borrower", before, now], *([*p, 2 * x, x] for p, x in LENT.items())]


def assert_both_periods(banks, loans, **options):
    assert_right(measured(banks, loans, **options))
    doubled = [LOANS[0], *([EARLIER, *pair, 2 * x] for pair, x in LENT.items())]
    earlier = measured(banks, loans, period=EARLIER, **options)["input_digest"]
    assert earlier == measured(BOTH, doubled, period=EARLIER)["input_digest"]


@pytest.mark.parametrize(
    "headers",
    [
        "2024-Q3|2024-Q4",
        "Q3 2024|4Q24",
        "30/09/2024|31/12/2024",
        "Sep-24|Dec-24 (p)",
        "30. rujna 2024.|31. prosinca 2024.",
        "2024M09|2024M12*",
        "202409|202412",
        "45565|45657",
        "X2024.09.30|X2024.12.31",
        "2024Q3 (EUR m)|2024Q4 (EUR m)",
        "amount_2024Q3|amount_2024Q4",
        "Amount (2024-Q3)|Amount (2024-Q4)",
        "Exposure as of 30 Sep 2024|Exposure as of 31 Dec 2024",
        "value2024q3|value2024q4",
    ],
)
def test_loans_may_have_a_column_for_each_period(headers):
    assert_both_periods(BOTH, wide(*headers.split("|")))


def test_typed_headers_are_periods_too():
    days = date(2024, 9, 30), date(2024, 12, 31)
    assert_both_periods(BOTH, xlsx(Loans=wide(*days)))
    header, *rows = wide(*map(pd.Timestamp, days))
    assert_both_periods(BOTH, pd.DataFrame(rows, columns=header))
    long = pd.DataFrame(BOTH[1:], columns=BOTH[0])
    assert_right(measured(long.pivot(index="bank", columns="period")))


def test_a_published_table_is_chosen_from_before_its_periods_are_read():
    header, *rows = wide()
    table = [["L_MEASURE", "REP", "CP", "UNIT_MULT", "1999-Q1", *header[2:]]]
    for lender, borrower, *amounts in rows:
        table += [
            ["S", lender, borrower, 6, "", *amounts],
            ["F", lender, borrower, 6, "", -1, "NaN"],
        ]
    columns = {"lender": "REP", "borrower": "CP"}
    assert_both_periods(BOTH, table, columns=columns, where={"L_MEASURE": "S"})
    with pytest.raises(InputError, match="--where L_MEASURE"):
        measured(BOTH, table, columns=columns)


FIGURES = [[bank, *sheet, *sheet] for bank, sheet in SHEETS.items()]
ITEMS = [
    [bank, item, figure, figure]
    for bank, sheet in SHEETS.items()
    for item, figure in zip(("Equity", "Total assets", "Staff"), (*sheet, "x"), strict=True)
]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([["bank", "item", "2024Q3", "2024Q4"], *ITEMS], {}),
        ([["bank", "item", "2024Q3", "2024Q4"], *ITEMS], {"long": "item=figure"}),
        ([["bank,equity_2024Q3,assets_2024Q3,equity_2024Q4,assets_2024Q4"], *FIGURES], {}),
        (
            [["bank,CET1 Sep 2024,TA Sep 2024,CET1 Dec 2024,TA Dec 2024"], *FIGURES],
            {"columns": {"equity": "CET1", "total_assets": "TA"}},
        ),
        ([[",2024Q3,,2024Q4,"], ["bank,equity,assets,equity,assets"], *FIGURES], {}),
        (
            [
                [",Equity,,Total assets,"],
                ["bank,2024Q3,2024Q4,2024Q3,2024Q4"],
                *([bank, e, e, a, a] for bank, (e, a) in SHEETS.items()),
            ],
            {},
        ),
        ([["bank,2024Q3,,2024Q4,"], [",equity,assets,equity,assets"], *FIGURES], {}),
    ],
)
def test_balance_sheets_may_have_a_column_for_each_period(rows, options):
    assert_both_periods(rows, wide(), **options)


def test_a_year_over_its_quarters_is_not_read_as_the_years_end():
    assert_both_periods(BOTH, [["lender,borrower,2024,"], [",,Q3,Q4"], *wide()[1:]])


def test_an_empty_cell_or_a_dash_is_no_loan_and_the_account_says_so():
    summary = measured(BOTH, [*wide(), ["37", "11", 5, ""], ["37", "24", "-", "–"]])
    assert_right(summary)
    assert "3 cells empty or a dash, and read as no loan" in str(summary["quality"]["reading"])


@pytest.mark.parametrize("mark", ["NaN", "(S)", "..", ": c"])
def test_a_withheld_cell_is_a_bad_row_of_its_own_period(mark):
    loans = [*wide(), ["37", "11", 5, mark]]
    with pytest.raises(InputError, match=r"row 12 .*withheld: column '2024-Q4'"):
        measured(BOTH, loans)
    assert measured(BOTH, loans, bad_rows="exclude")["quality"]["excluded_volume_share"] > 0
    assert "bad_amount" not in said(measured(BOTH, loans, period=EARLIER))


def test_an_empty_cell_with_a_flag_beside_it_is_not_taken_for_no_loan():
    header, *rows = wide()
    loans = [[*header, "2024-Q4 flag"], *([*row, ""] for row in rows), ["37", "11", 5, "", "c"]]
    with pytest.raises(InputError, match=r"row 12.*missing"):
        measured(BOTH, loans)


@pytest.mark.parametrize(
    ("loans", "message"),
    [
        (wide("2024", "2024-Q4"), "'2024' and '2024-Q4' are both of 2024-12-31"),
        (wide("01/09/2024", "01/12/2024"), "'01/09/2024' is ambiguous"),
        (wide("2024Q3 (EUR k)", "2024Q4 (EUR m)"), "different units"),
        ([*wide("2023", "2024"), *wide("2021", "2022")], "row 12: a second table"),
        (wide("Subtotal 2024", "Provisional 2024"), "no column for amount"),
    ],
)
def test_columns_that_cannot_be_told_apart_are_refused(loans, message):
    with pytest.raises(InputError, match=message):
        measured(BOTH, loans)


def test_a_period_whose_header_is_mistyped_is_not_left_out_in_silence():
    assert "'2024-Q5'" in refusal(BOTH, wide("2024-Q5", "2024-Q4"))


def test_a_mapped_column_must_be_of_the_period():
    assert_right(measured(loans=wide(), columns={"amount": "2024-Q4"}, period=DAY))
    assert_right(measured(loans=wide(), columns={"amount": "2024-Q4"}))
    for loans in (wide(), wide("2023", "2024"), wide("Loans 2023", "Loans 2024")):
        with pytest.raises(InputError, match="is read as the amount of the period 2024-12-31"):
            measured(loans=loans, columns={"amount": loans[0][2]}, period=DAY)


def test_the_code_of_an_item_is_no_year():
    banks = [["bank", "2010", "1975"], *(row[1:] for row in BANKS[1:])]
    assert_right(measured(banks, columns={"equity": "2010", "total_assets": "1975"}, period=DAY))
