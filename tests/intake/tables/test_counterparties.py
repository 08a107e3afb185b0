from pathlib import Path

import pytest

from riskgap.errors import InputError
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.read_options import ReadOptions

BANKS = "period,bank,equity,total_assets\n2024Q4,A,10,90\n2024Q4,B,10,90\n"
# Column 050 is the sector in one table, and something else in the other.
LOANS = "period,lender,borrower,amount,050\n" + "".join(
    f"2024Q4,A,{borrower},{amount},0\n"
    for borrower, amount in [("B", 1), ("7", "n/a"), ("ABROAD", 3), ("GROUP", 4), ("UNLISTED", 5)]
)
SECTORS = "borrower,050\nB,Firm\n7.0,Firm\nABROAD,Firm\nABROAD,Bank\nGROUP,\n"


def read(sectors=SECTORS, wanted=("bank",), loans=LOANS, **options):
    for name, text in (("banks", BANKS), ("loans", loans), ("sectors", sectors)):
        Path(f"{name}.csv").write_text(text)
    given = {"columns": {"sector": ["050"]}, "counterparties": Path("sectors.csv")} | options
    return read_files("banks.csv", "loans.csv", ReadOptions(where={"sector": wanted}, **given))


def test_only_a_borrower_known_to_be_no_bank_is_skipped():
    reports = read()
    assert reports.exposures["borrower"].to_pylist() == ["B", "ABROAD", "GROUP", "UNLISTED"]
    account = "\n".join(reports.account.lines())
    assert "Counterparties: sectors.csv" in account
    assert "row 3 (the borrower's sector is not chosen)" in account


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wanted": ("Banks",)}, "no row has the sector 'Banks'.*from 'Bank', 'Firm'"),
        ({"wanted": ()}, "Give --where sector=VALUE"),
        ({"sectors": "borrower,kind\nB,Bank\n"}, "sectors.csv: no column for sector"),
        ({"sectors": SECTORS + "X\n"}, "sectors.csv, row 7"),
        ({"counterparties": None}, "with --counterparties"),
        ({"matrix": "lender-rows"}, "needs a list of loans"),
    ],
)
def test_sectors_that_cannot_be_used_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


@pytest.mark.parametrize("code", ["50", "0050", "50.0"])
def test_a_column_code_is_found_with_more_or_fewer_zeros(code):
    assert len(read(SECTORS.replace("050", code)).exposures) == 4


def test_a_row_of_totals_includes_the_loans_that_are_skipped():
    reports = read(loans=LOANS.replace("n/a", "2") + "Total,,,15,\n")
    assert len(reports.exposures) == 4
    assert [finding.code for finding in reports.findings] == ["totals_row", "unplaced_borrowers"]
