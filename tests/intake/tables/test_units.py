import re

import pytest

from riskgap import InputError
from riskgap.intake.tables.units import Unit, unit_in_heading, unit_in_title
from tests.intake.sample import (
    BANKS,
    LOANS,
    assert_right,
    headed,
    measured,
    refusal,
    text,
    with_column,
)

IN_MILLIONS = headed(BANKS, "period", "bank", "Equity (EUR m)", "total_assets")
THOUSANDS = [LOANS[0], *([*row[:3], 1000 * row[3]] for row in LOANS[1:])]


def test_units_are_understood_in_headings_and_titles():
    headings = {
        ("EUR", 1e3): ["Betrag in Tsd. EUR", "x (TEUR)", "x [k€]", "x EUR'000", "amount_keur"],
        ("EUR", 1e6): [
            "x (Mio. €)",
            "x (M€)",
            "equity_eur_m",
            "x, EUR mn",
            "x (millones de euros)",
        ],
        ("EUR", 1e9): ["x (Mrd EUR)", "x (€bn)", "x (miles de millones de euros)"],
        ("BRL", 1e3): ["Valor (R$ mil)"],
        (None, 1e3): ["x (000s)", "x (x 1,000)", "x (en milliers)", "x (k)", "x (gross; k)"],
        ("¥", 1e6): ["金額（百万円）"],
        (None, None): [
            "Equity (CET1)",
            "x (gross)",
            "x (3M)",
            "x (Tier 1)",
            "x (all)",
            "x (T1)",
            "x (b)",
        ],
    }
    wrong = {
        h: unit_in_heading(h)
        for u, many in headings.items()
        for h in many
        if unit_in_heading(h) != u
    }
    assert wrong == {}
    assert unit_in_title("Loans above EUR 25 million, in thousands of euro") == ("EUR", 1e3)
    for title in (
        "Euro area banks",
        "Top 1000 banks",
        "Template C 67.00",
        "Stand: 31. Mars 2024",
        "Form 000",
        "Growth in m/m terms",
        "(k) Estimated",
        "Article 4(m)",
        "Loans in M&A",
    ):
        assert unit_in_title(title) == Unit(), title


@pytest.mark.parametrize(
    "loans",
    [
        "Großkredite (in Tsd. Euro)\n" + text(THOUSANDS),
        text(THOUSANDS) + "\nAmounts in € thousands\n",
        [THOUSANDS[0], ["", "", "", "kEUR"], *THOUSANDS[1:]],
        headed(THOUSANDS, *LOANS[0][:3], "amount_eur_k"),
        with_column(THOUSANDS, "Einheit", ["Tsd"]),
        with_column(THOUSANDS, "UNIT_MULT", [3]),
        "Interbank loans, in k\n" + text(THOUSANDS),
        "Interbank loans (K)\n" + text(THOUSANDS),
    ],
    ids=range(8),
)
def test_a_clash_of_units_gives_the_factor_that_settles_it(loans):
    with pytest.raises(InputError, match=r"different units.*--scale amount=0.001"):
        measured(IN_MILLIONS, loans)
    assert_right(measured(IN_MILLIONS, loans, scale={"amount": 0.001}))
    assert_right(measured(IN_MILLIONS, loans, scale={"equity": 1000, "total_assets": 1000}))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Währung", ["EUR", "CHF"]),
        ("x", ["USD", "GBP"]),
        ("CCY", [978, 840]),
        ("scale", [1, 1000]),
        ("Currency", ["Euro", "Swiss franc"]),
        ("ISO", ["EUR", "ALL"]),
        ("unit", ["millions", "hundreds"]),
    ],
)
def test_a_column_of_several_units_is_refused(name, cells):
    with pytest.raises(
        InputError, match=f"row 3: column '{name}' has .*'{cells[1]}'.*--ignore '?{name}"
    ):
        measured(loans=with_column(LOANS, name, cells))
    assert_right(measured(loans=with_column(LOANS, name, cells), ignore=[name]))


def test_a_bare_k_or_m_under_an_unknown_header_is_a_unit_too():
    loans = with_column(THOUSANDS, "dim", ["k"])
    assert re.search("--scale amount=0.001.*--ignore dim", refusal(IN_MILLIONS, loans))
    assert_right(measured(IN_MILLIONS, loans, scale={"amount": 0.001}))
    assert_right(measured(IN_MILLIONS, with_column(LOANS, "dim", ["m"])))
    mixed = with_column(LOANS, "dim", ["m", "K"])
    assert "row 3: column 'dim' has 'm', 'K'" in refusal(loans=mixed)
    assert_right(measured(loans=mixed, ignore=["dim"]))


def test_currencies_are_compared_between_the_files_and_within_the_cells():
    with pytest.raises(InputError, match="different units"):
        measured(IN_MILLIONS, with_column(LOANS, "currency", ["USD"]))
    with pytest.raises(InputError, match=r"GBP in loans.csv, row 3"):
        measured(loans=[LOANS[0], [*LOANS[1][:3], "€5"], [*LOANS[2][:3], "£5"]])
    with pytest.raises(InputError, match="is a percentage"):
        measured(headed(BANKS, "period", "bank", "Capital (%)", "total_assets"))


def test_what_is_no_clash_is_read():
    converted = headed(LOANS, *LOANS[0][:3], "Amount (millions of euros)")
    assert_right(measured(IN_MILLIONS, with_column(converted, "currency", ["USD", "JPY"])))
    assert_right(measured(IN_MILLIONS, with_column(LOANS, "currency", ["EUR", "eur", ""])))
    assert_right(measured(loans=with_column(LOANS, "business unit", ["Treasury", "M"])))
    assert_right(measured(with_column(BANKS, "size", ["M", "B", "K"])))
    assert_right(measured(with_column(BANKS, "country", ["ESP", "DEU"])))
    assert_right(measured(loans=with_column(LOANS, "currency risk", ["yes", "no"])))
    before = [["2022-12-31", *row[1:], "HRK"] for row in LOANS[1:]]
    assert_right(measured(loans=[*with_column(LOANS, "currency", ["EUR"]), *before]))


def test_only_the_start_of_an_endless_heading_is_searched():
    assert unit_in_heading("Equity (EUR m)" + " " * 100_000 + "(k)") == Unit("EUR", 1e6)


def test_only_the_start_of_an_endless_title_is_searched():
    assert unit_in_title("EUR loans " + "(" * 2_000 + ") (EUR)") == Unit()
