import pytest

from riskgap import InputError
from tests.intake.sample import (
    BANKS,
    DAY,
    LENT,
    LOANS,
    SHEETS,
    VOLUME,
    assert_right,
    headed,
    measured,
    refusal,
    said,
    text,
    undated,
    with_column,
)

Q4 = {"period": "2024Q4"}


@pytest.mark.parametrize(
    "footer",
    [
        "\nQuelle: Meldewesen, eigene Berechnungen, Stand Januar, vorläufig, ungeprüft\n",
        "Source: returns,,,\n* provisional,,,\n",
        "Rows:,10\n",
        "10 rows selected.\n",
        "EOF\n",
        "2025 Central Bank, all rights reserved\n",
        "\nExported on,2025-01-15,by,reporting\n",
        "注：暫定値\n",
        f"Total,,,{VOLUME}\n\n1) Gross of collateral\n",
    ],
)
@pytest.mark.parametrize("dated", [True, False])
def test_a_footer_is_skipped(footer, dated):
    loans = text(LOANS) + footer if dated else text(undated(LOANS)) + footer.replace(",,,", ",,")
    assert_right(measured(text(BANKS) + footer.replace(f"Total,,,{VOLUME}", ""), loans, **Q4))


@pytest.mark.parametrize(
    "last", [f"{DAY},58", f"{DAY},58,37,", "2024-1", ",58,37,9", f"{DAY},,37,9"]
)
def test_a_last_row_that_is_cut_short_is_no_footer(last):
    with pytest.raises(InputError, match=r"loans\.csv, row 12"):
        measured(loans=text(LOANS) + last)


@pytest.mark.parametrize(
    "second",
    [
        "c010,c020,c030,c040",
        "(1),(2),(3),(4)",
        "1,2,3,4",
        ",,,EUR m",
        ",-,-,$",
        "Datum,Geber,Nehmer,Betrag",
    ],
)
def test_a_second_header_is_skipped(second):
    assert_right(measured(loans=[LOANS[0], [second], *LOANS[1:]]))
    if second != "1,2,3,4":
        rows = undated(LOANS)
        assert_right(measured(loans=[rows[0], [second.partition(",")[2]], *rows[1:]], **Q4))


def test_files_that_were_joined_are_read_unless_their_headers_differ():
    first, rest = "\ufeffReturn 1\n" + text(LOANS[:4]), text(LOANS[4:])
    assert_right(measured(loans=first + "Return 2\n\ufeffPERIOD,Lender,borrower,amount\n" + rest))
    assert "rows 3 and 8" in refusal(loans=first + "Return 2\n" + text(LOANS))
    with pytest.raises(InputError, match="row 6: a second table begins here"):
        measured(loans=first + "period,borrower,lender,amount\n" + rest, bad_rows="exclude")


def subtotalled(label, above=False):
    rows = [LOANS[0]]
    for lender in SHEETS:
        own = [row for row in LOANS[1:] if row[1] == lender]
        total = [*(cell.format(lender) for cell in label), sum(row[3] for row in own)]
        rows += [total, *own] if above else [*own, total]
    return rows


@pytest.mark.parametrize(
    "loans",
    [
        [*subtotalled(["", "{} Ergebnis", ""]), ["", "Gesamtergebnis", "", VOLUME]],
        subtotalled(["", "", ""]),
        subtotalled([DAY, "{}", ""], above=True),
        subtotalled([DAY, "{}", "ZZZ"]),
        subtotalled([DAY, "Sous-total {}", "Tous"]),
        [LOANS[0], ["Σ", "", "", VOLUME], *LOANS[1:]],
        [*LOANS, [DAY, "9999", "9999", VOLUME]],
    ],
    ids=range(7),
)
def test_totals_are_known_by_their_sums(loans):
    summary = measured(loans=loans, unknown_counterparties="refuse")
    assert_right(summary)
    assert "totals_row" in said(summary)


def test_a_total_that_is_not_the_sum_is_refused_for_missing_rows():
    loans = [*LOANS, ["Total", "", "", VOLUME + 40]]
    assert "Are rows missing?" in refusal(loans=loans)
    assert_right(measured(loans=loans, accepted_doubts="totals_differ"), "totals_differ")


@pytest.mark.parametrize("labels", [("Savings total", "Private total"), ("Sparkassen", "Private")])
def test_subtotals_among_balance_sheets_are_no_banks(labels):
    one, two = (
        [DAY, label, *map(sum, zip(*(r[2:] for r in rows), strict=True))]
        for label, rows in zip(labels, (BANKS[1:3], BANKS[3:]), strict=True)
    )
    assert_right(measured([*BANKS[:3], one, *BANKS[3:], two, [DAY, "Sector", 784, 9090]]))


@pytest.mark.parametrize(
    "mark", ["..", "…", ":", ": c", ".", "x", "n.d.", "k.A.", "#N/A", "\\N", "—"]
)
def test_a_mark_for_no_figure_is_fine_in_an_optional_column_only(mark):
    assert_right(measured(with_column(BANKS, "total_liabilities", [mark, 5])))
    with pytest.raises(InputError, match=r"row 12 .*amount is missing"):
        measured(loans=[*LOANS, [DAY, "37", "11", mark]])


@pytest.mark.parametrize("form", ["{} p", "{}*", "{} (e)", "€{}", "{} EUR"])
def test_a_figure_may_carry_a_flag_or_its_currency(form):
    assert_right(
        measured(loans=[LOANS[0], *([*row[:3], form.format(row[3])] for row in LOANS[1:])])
    )


def test_columns_are_added_up_unless_one_has_that_very_name():
    rows = [[*row[:3], row[3] - 2 * (n % 2), 2 if n % 2 else ""] for n, row in enumerate(LOANS[1:])]
    assert_right(measured(loans=[[*LOANS[0][:3], "A", "B"], *rows], columns={"amount": "A + B"}))
    named = with_column(with_column(headed(LOANS, *LOANS[0][:3], "A+B"), "A", [1]), "B", [1])
    assert_right(measured(loans=named, columns={"amount": "A+B"}))
    with pytest.raises(InputError, match="amount is missing"):
        measured(loans=[[*LOANS[0][:3], "A", "B"], [*LOANS[1], "n/a"]], columns={"amount": "A+B"})


def long_banks(*extra):
    items = [
        [DAY, bank, item, figure, unit, "solo"]
        for bank, (equity, assets) in SHEETS.items()
        for item, figure, unit in (
            ("T1", equity - 9, "EUR m"),
            ("T2", 9, "EUR m"),
            ("Total assets", assets, "EUR m"),
            ("Staff", "many", "people"),
        )
    ]
    return [["period", "bank", "Item", "Value", "Unit", "Basis"], *items, *extra]


def test_a_long_table_has_a_row_for_each_item():
    options = {"long": "Item=Value", "columns": {"equity": "T1+T2"}}
    assert_right(measured(long_banks(), **options))
    loans = [
        [DAY, *pair, item, x] for pair, lent in LENT.items() for item, x in (("a", lent), ("b", 1))
    ]
    header = [*LOANS[0][:3], "code", "value"]
    assert_right(measured(loans=[header, *loans], long={"code": "value"}, columns={"amount": "a"}))
    twice = long_banks([DAY, "11", "T1", 300, "EUR m", "group"])
    with pytest.raises(InputError, match=r"rows 2 and 22: two figures.*--where Basis=solo"):
        measured(twice, **options)
    assert_right(measured(twice, where={"Basis": "solo"}, **options))
    with pytest.raises(InputError, match="different units"):
        measured(long_banks(), headed(LOANS, *LOANS[0][:3], "amount (EUR k)"), **options)


def twice(name, one, other, rows=LOANS):
    return [*with_column(rows, name, [one]), *with_column(rows, name, [other])[1:]]


@pytest.mark.parametrize(
    ("name", "kept", "other"),
    [
        ("Scenario", "base", "adverse"),
        ("VERSION", "2", "1"),
        ("Restlaufzeit", "Gesamt", "kurz"),
        ("Stichtag", DAY, "2024-09-30"),
    ],
)
def test_rows_that_are_alternatives_are_not_added(name, kept, other):
    with pytest.raises(InputError, match=f"rows 2 and 12: .*--where {name}="):
        measured(loans=twice(name, kept, other))
    assert_right(measured(loans=twice(name, kept, other), where={name: kept}))
    with pytest.raises(InputError, match=f"no row of .* has that. Choose from .*'{kept}'"):
        measured(loans=twice(name, kept, other), where={name: "x"})


def test_any_other_column_that_tells_pairs_apart_is_refused():
    split = [LOANS[0], *([*row[:3], part] for row in LOANS[1:] for part in (1, row[3] - 1))]
    assert "--ignore TYP" in refusal(loans=with_column(split, "TYP", "AB"))
    assert_right(measured(loans=with_column(split, "TYP", "AB"), ignore="TYP"))
    assert_right(measured(loans=with_column(split, "deal", range(20))))
    assert_right(measured(loans=with_column(LOANS, "Scenario", ["a", "b"])))
    with pytest.raises(InputError, match=r"conflicts with.*in equity.*--where Basis="):
        measured([*with_column(BANKS, "Basis", ["solo"]), [DAY, "11", 1, 2410, "group"]])


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Stichtag", ["30.09.2024", "31.12.2024"]),
        ("t", ["2024Q3", "2024Q4"]),
        ("per", [202409, 202412]),
        ("year", [2023, 2024]),
        ("period_end", ["2024-09-27", "2024-12-30"]),
    ],
)
def test_a_period_is_not_forced_on_rows_that_have_their_own(name, cells):
    with pytest.raises(InputError, match=f"--map period={name}"):
        measured(loans=with_column(undated(LOANS), name, cells), **Q4)


def test_a_loans_own_dates_and_figures_are_no_periods():
    loans = with_column(undated(LOANS), "maturity date", ["2025-03-31", "2025-06-30"])
    assert_right(measured(loans=with_column(loans, "limit", [45000, 2024, 1999]), **Q4))


def test_a_column_may_be_ignored_by_our_name_for_it():
    assert_right(measured(with_column(BANKS, "Parent", "AB"), ignore="group"))


def test_the_newest_period_is_not_one_in_the_far_future():
    banks = [*BANKS, ["2124-12-31", *BANKS[1][1:]]]
    assert_right(summary := measured(banks), "future_period")
    assert "2124-12-31" in said(summary)["future_period"]
    later = [[table[0], *(["2124Q4", *row[1:]] for row in table[1:])] for table in (BANKS, LOANS)]
    assert measured(*later)["period"] == "2124-12-31"


def test_all_bad_rows_are_listed_at_once_or_left_out():
    banks = [*BANKS, [DAY, "99", "ten", 5], [DAY, "98", "", ""]]
    loans = [*LOANS, [DAY, "37", "11", -41], [DAY, "37", "24", "4O"]]
    with pytest.raises(InputError, match=r"3 bad rows: banks.csv, row 7.*row 12.*row 13.*bad_rows"):
        measured(banks, loans)
    with pytest.raises(InputError, match=r"row 31 [^;]*; and 30 more"):
        measured(loans=[*LOANS, *[loans[-2]] * 50])
    summary = measured(banks, loans, bad_rows="exclude")
    assert summary["input_digest"] == measured()["input_digest"]
    lost = 41 + VOLUME / len(LENT)
    assert summary["quality"]["excluded_volume_share"] == pytest.approx(lost / (VOLUME + lost))
    assert set(said(summary)) == {"bad_amount", "bad_balance_sheet", "empty_balance_sheet"}
