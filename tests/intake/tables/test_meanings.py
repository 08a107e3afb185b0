"""Columns that change what a row means, and what the files of one load show each other."""

import re
import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgap.config.market import assigned, market_settings
from riskgap.intake.formats.delimited import read_delimited
from riskgap.intake.formats.grid import Wanted
from tests.intake.sample import (
    BANKS,
    DAY,
    LOANS,
    assert_right,
    headed,
    measured,
    refusal,
    text,
    with_column,
)

SPLIT = [LOANS[0], *([*row[:3], part] for row in LOANS[1:] for part in (1, row[3] - 1))]
EXTRA = [DAY, "37", "58", 50]


def dated(rows, *days):
    return [rows[0], *([day, *row[1:]] for day in days for row in rows[1:])]


@pytest.mark.parametrize(
    ("name", "usual", "odd"),
    [
        ("deal status", "N", "C"),
        ("Kennung, intern", "neu", "Storniert"),
        ("side", "1", "2"),
        ("what's done", "lent", "borrowed"),
    ],
)
def test_a_status_or_a_direction_is_refused_with_advice_that_works_when_pasted(
    cli, name, usual, odd
):
    Path("banks.csv").write_text(text(BANKS))
    Path("loans.csv").write_text(text([*with_column(LOANS, name, [usual]), [*EXTRA, odd]], ";"))
    command = ["measure", "--banks", "banks.csv", "--exposures", "loans.csv"]
    said = cli(*command, code=2).err
    assert "row 12" in said
    keep, ignore = re.search(r"(--where .*); if all do, give (.*)", said).groups()
    assert "10 loans" in cli(*command, *shlex.split(keep)).err
    assert "11 loans" in cli(*command, *shlex.split(ignore)).err


@pytest.mark.parametrize(
    ("name", "usual", "odd"),
    [("Fälligkeit", "31.01.2025", "31.12.2024"), ("start_date", "2024-12-01", "2025-01-02")],
)
def test_a_loan_that_is_not_outstanding_is_refused(name, usual, odd):
    loans = with_column(LOANS, name, [usual])
    assert_right(measured(loans=loans))
    assert f"row 12, column {name!r}" in refusal(loans=[*loans, [*EXTRA, odd]])


def test_deals_are_told_from_a_stock_that_has_maturities_even_in_a_file_for_each_day():
    banks, loans = dated(BANKS, "2024-12-30", DAY), with_column(LOANS, "maturity", ["2025-03-03"])
    assert_right(measured(banks, dated(loans, "2024-12-30", DAY)))
    Path("monday.csv").write_text(text(dated(loans[:6], "2024-12-30")))
    Path("tuesday.csv").write_text(text([loans[0], *loans[6:]]))
    assert "5 loans still run" in refusal(banks, [Path("monday.csv"), Path("tuesday.csv")])


def test_numbered_loans_add_up_unless_one_is_listed_again_or_by_two_sources():
    numbered = with_column(with_column(SPLIT, "id", range(20)), "rate", [2, 3])
    assert_right(measured(loans=with_column(numbered, "secured", "YN")))
    assert "'reported_by'" in refusal(loans=with_column(numbered, "reported_by", "AB"))
    assert "'id': '0' is listed again" in refusal(loans=[*numbered, [*numbered[1][:3], 7, 0, 2]])


@pytest.mark.parametrize("days", [(f"{DAY} 09:00", f"{DAY} 17:00"), ("2024", "2024Q4")])
def test_two_things_on_one_period_are_refused_but_two_spellings_are_not(days):
    assert "fall on one period" in refusal(loans=dated(LOANS, *days))
    assert_right(measured(loans=dated(LOANS, *days), where={"period": days[1]}))
    assert_right(measured(loans=[*dated(LOANS[:4], days[0]), *dated(LOANS, days[1])[4:]]))


@pytest.mark.parametrize(
    ("cell", "options", "day"),
    [
        ("2024-W03", {}, "2024-01-21"),
        ("2020W53", {}, "2021-01-03"),
        ("2024-W03-5", {}, "2024-01-19"),
        ("2024-Q3: Q3-2024", {}, "2024-09-30"),
        ("IV kw. 2024", {}, DAY),
        ("24-01-15", {"date_order": "ymd"}, "2024-01-15"),
        ("24-01-15", {"date_order": "dmy"}, "2015-01-24"),
    ],
)
def test_weeks_labels_and_short_years_are_read(cell, options, day):
    assert measured(dated(BANKS, cell), dated(LOANS, cell), **options)["period"] == day


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("period", ["KW 2 2024"], "may be a week"),
        ("Woche", ["202402"], "may be a week"),
        ("period", ["2024-W54"], "is not a date"),
        ("period", ["24-01-15"], "year first or last"),
        ("period", ["2024-12-03", "13/03/2024"], "swapped its day and month"),
    ],
)
def test_a_period_is_never_guessed(header, cells, cause):
    banks = headed(dated(BANKS, *cells), header, *BANKS[0][1:])
    assert cause in refusal(banks, None, columns={"period": header})


def test_the_files_of_a_load_share_their_decimal_mark_and_date_order():
    def thousands(row):
        return [*row[:2], *(f"{1000 * x:,}".replace(",", ".") for x in row[2:])]

    banks = [BANKS[0], *map(thousands, BANKS[1:])]  # 2.410.000 shows what the dots are
    loans = [LOANS[0], *([*row[:3], f"{row[3]}.000"] for row in LOANS[1:])]
    for separator in ",;":
        assert_right(measured(text(banks, separator), text(loans, separator)))
    assert "banks.csv has a decimal comma" in refusal(text(banks, ";"), loans)
    summary = measured(
        dated(BANKS, "03/04/2024", "03/13/2024"), dated(LOANS, "03/04/2024"), period="2024-03-04"
    )
    assert len(summary["banks"]) == 5


def test_a_code_in_another_case_or_with_spaces_is_that_bank_unless_two_could_be_meant():
    def named(rows, name):
        return [[name if cell == "11" else cell for cell in row] for row in rows]

    assert_right(measured(named(BANKS, "1 AB"), named(LOANS, "1a b")))
    two = [*named(BANKS, "1AB"), [DAY, "1Ab", 1, 9]]
    assert measured(two, named(LOANS, "1ab"))["quality"]["excluded_volume_share"] > 0


@pytest.mark.parametrize(
    ("loans", "cause"),
    [
        ("<!-- sign in -->\n<html><body>".encode("utf-16"), "a web page"),
        (b"\x03\x7c\x0c\x1f\x0a\x00\x00\x00\x81\x00", "a dBase file"),
        (with_column(LOANS, "amount", [1]), "same name, 'amount' (columns 4 and 5)"),
    ],
)
def test_the_message_names_the_true_cause(loans, cause):
    assert cause in refusal(loans=loans)


@pytest.mark.parametrize("typed", ['["A", "B"]', "['B','A']", "[A, B]", "A,B", '"A","B"', '"A,B"'])
def test_a_list_is_read_however_it_is_typed(typed):
    assert market_settings(assigned([f"gsii={typed}"])).options.gsii == ("A", "B")


CELL = st.text('ab,;" \n', max_size=4).map(lambda cell: f"x{cell}x")


@given(st.lists(st.lists(CELL, min_size=1, max_size=3), max_size=70), st.sampled_from(["", " "]))
def test_quoted_rows_of_any_width_keep_their_cells_and_their_order(rows, space):
    lines = (f",{space}".join('"{}"'.format(c.replace('"', '""')) for c in row) for row in rows)
    data = "\n".join(["one,two,three", *lines]).encode()
    grid = read_delimited("file", data, Wanted(lambda row: list(row) == ["one", "two", "three"]))
    assert [[cell for cell in grid.cells(n) if cell] for n in range(len(grid.rows))] == rows
    assert grid.ragged == {n: len(row) for n, row in enumerate(rows, start=2) if len(row) < 3}
