"""Rules that hold for rows from files, SQL and warehouses alike."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgap import InputError
from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.reports import Reports
from riskgap.intake.rules.prepare import examine
from riskgap.intake.warehouse import answer_table
from tests.intake import sample
from tests.support.markets import Q4, reports_of

BANKS = [(bank, float(e), {"total_assets": float(a)}) for bank, (e, a) in sample.SHEETS.items()]
LOANS = [(*pair, float(lent)) for pair, lent in sample.LENT.items()]
SECTOR = (784.0, {"total_assets": 9090.0})


def prepared(banks=BANKS, loans=LOANS, **policy):
    return examine(reports_of(banks, loans), Q4, Policy(**policy)).prepared()


def doubted(code, *rows):
    """It is refused, and this is the period once the doubt is accepted."""
    with pytest.raises(UnusablePeriodError, match=f"accepted_doubts={code}"):
        prepared(*rows)
    return prepared(*rows, accepted_doubts=code)


def said(period):
    return {finding.code: finding.message for finding in period.quality.findings}


def amended(column, cells):
    return [(b, e, more | {column: cell}) for (b, e, more), cell in zip(BANKS, cells, strict=True)]


def assert_unchanged(period):
    assert period.market.network.matrix() == pytest.approx(prepared().market.network.matrix())
    assert (period.market.banks, period.quality.excluded_volume_share) == (tuple(sample.SHEETS), 0)


@pytest.mark.parametrize(
    "none",
    [
        "NA",
        "n/a",
        "None",
        "nan",
        "<NA>",
        "#NV",
        "\\N",
        "0.0",
        "-1",
        ".",
        "?",
        " ",
        "keine",
        "FALSE",
    ],
)
def test_a_placeholder_is_no_group(none):
    assert_unchanged(prepared(amended("group", [none, none, none, None, None])))


def test_a_placeholder_is_no_layer_and_no_name():
    period = prepared(amended("name", ["NULL"] * 5), [(*LOANS[0], "n/a"), *LOANS[1:]])
    assert (period.market.digest, period.names) == (prepared().market.digest, (None,) * 5)


def test_a_bank_may_be_called_na_and_then_heads_its_group():
    period = doubted(
        "doubtful_groups", [("NA", 5.0), ("B", 1.0, {"group": "NA"}), ("C", 1.0)], [("B", "C", 1.0)]
    )
    assert period.market.banks == ("C", "NA")
    assert "doubtful_groups" in said(period)


def test_categories_are_doubted_but_a_holding_company_among_real_heads_is_not():
    assert (
        "--ignore group"
        in said(doubted("doubtful_groups", amended("group", "AABBB")))["doubtful_groups"]
    )
    assert "doubtful_groups" not in said(prepared(amended("group", [None, "11", "H", "H", None])))


def test_a_head_that_is_given_by_name_is_pointed_out():
    banks = [("1", 1.0, {"name": "Nordbank"}), ("2", 1.0, {"group": "NordBank"}), ("3", 1.0)]
    assert (
        "meant to be '1'"
        in said(doubted("doubtful_groups", banks, [("2", "3", 1.0)]))["doubtful_groups"]
    )


def test_a_code_with_decimals_matches_only_where_that_is_unambiguous():
    floats = [(f"{lender}.0", f"{borrower}.00", x) for lender, borrower, x in LOANS]
    assert_unchanged(prepared(loans=floats))
    banks = [(f"{bank}.0", *rest) for bank, *rest in BANKS]
    assert_unchanged(prepared(banks))
    both = prepared([("1", 1.0), ("1.0", 1.0)], [("1", "1.0", 2.0), ("1.00", "1", 2.0)])
    assert both.quality.excluded_volume_share == 0.5


@pytest.mark.parametrize(
    ("bank", "typed"),
    [
        ("007", "7"),
        ("AT-123", "at 123"),
        ("NORDBANK", "NORDBNAK"),
        ("B100", "B1OO"),
        ("X", "Crédit Y"),
    ],
)
def test_a_near_match_is_suggested_and_never_used(bank, typed):
    banks = [*BANKS, (bank, 1.0, {"name": "Credit Y"})]
    period = prepared(banks, [*LOANS, ("11", typed, 5.0), ("11", "12", 1.0)])
    assert said(period)["unknown_counterparty"].endswith(f"Is {typed!r} meant to be {bank!r}?")
    assert period.market.network.amount.sum() == sample.VOLUME


def layered(total, shares=None):
    rows = []
    for number, (*pair, lent) in enumerate(LOANS):
        part = lent * shares if shares else number + 1.0
        rows += [(*pair, part, "a"), (*pair, lent - part, "b"), (*pair, lent, total)]
    return rows


@pytest.mark.parametrize(
    "loans",
    [*(layered(name, 0.3) for name in ("Insgesamt", "_T", "All maturities", None)), layered("X9")],
    ids=range(5),
)
def test_a_layer_of_totals_is_left_out(loans):
    assert_unchanged(period := prepared(loans=loans))
    assert period.market.layers == ("a", "b")
    assert prepared(loans=loans, total_rows="keep").market.network.amount.sum() == pytest.approx(
        2 * sample.VOLUME
    )


def test_subtotal_layers_and_pairs_with_only_a_total_are_read_right():
    split = [(*pair, x) for *pair, x in LOANS[1:]]
    rows = [(*LOANS[0], "Total")]
    for n, (*pair, lent) in enumerate(split):
        parts = {"o/n": 1.0, "1w": n + 1.0, "short": n + 2.0, "long": lent - n - 2, "Total": lent}
        rows += [(*pair, x, name) for name, x in parts.items()]
    assert_unchanged(prepared(loans=rows))


def test_a_layer_that_may_or_may_not_be_a_total_needs_a_decision():
    with pytest.raises(InputError, match=r"'Z' equals the sum of 'a', 'b'.*total_rows"):
        prepared(loans=layered("Z", 0.3))
    assert_unchanged(prepared(loans=layered("Z", 0.3), total_rows="exclude"))
    with pytest.raises(InputError, match="named as a total, but is not the sum"):
        prepared(loans=[row for row in layered("Total") if row[3] != "a"])


@pytest.mark.parametrize(
    "shares",
    [
        {"a": 0.5, "b": 0.5},
        {"o/n": 0.2, "short": 0.3, "long": 0.5},
        {"loan": 0.5, "Total return swap": 0.5},
    ],
)
def test_real_layers_that_happen_to_add_up_stay(shares):
    rows = [(*pair, lent * share, name) for *pair, lent in LOANS for name, share in shares.items()]
    assert_unchanged(prepared(loans=rows))


@pytest.mark.parametrize("code", ["TOTAL", "S122"])
def test_a_sector_is_no_bank_even_with_totals_for_loans(code):
    assert_unchanged(prepared([*BANKS, (code, *SECTOR)]))
    margins = [
        (bank, code, float(sum(row)))
        for bank, row in zip(sample.SHEETS, sample.BY_LENDER, strict=True)
    ]
    assert_unchanged(prepared([*BANKS, (code, *SECTOR)], [*LOANS, *margins]))


def test_a_real_bank_stays_whatever_its_name_or_figures():
    for code in ("99", "Total"):
        assert code in prepared([*BANKS, (code, *SECTOR)], [*LOANS, (code, "11", 5.0)]).market.banks
    toy = [
        (b, e, {"total_assets": 10 * e, "interbank_assets": e, "interbank_liabilities": e})
        for b, e in zip("ABCD", (1.0, 2.0, 3.0, 6.0), strict=True)
    ]
    assert doubted("totals_row", toy, []).market.size == 4
    star = [("A", "B", 1.0), ("A", "C", 2.0), ("A", "D", 3.0)]
    assert prepared(toy, star).market.network.amount.sum() == 6


def test_loans_are_compared_with_the_reported_totals():
    lent = [float(sum(row)) for row in sample.BY_LENDER]
    assert not said(prepared(amended("interbank_assets", [1.1 * x for x in lent])))
    for column, factor, hint in (
        ("interbank_assets", 0.5, "twice"),
        ("interbank_liabilities", 1, "swapped"),
    ):
        period = doubted("loans_exceed_totals", amended(column, [factor * x for x in lent]))
        assert column in said(period)["loans_exceed_totals"]
        assert hint in said(period)["loans_exceed_totals"]


def test_a_bad_balance_sheet_takes_its_loans_with_it():
    banks = [*BANKS[:4], ("58", None)]
    period = prepared(banks, bad_rows="exclude", unknown_counterparties="refuse")
    assert period.market.banks == ("11", "24", "37", "45")
    assert period.quality.excluded_volume_share == (58 + 29 + 35) / sample.VOLUME
    with pytest.raises(InputError, match="bank '58': equity is missing"):
        prepared([*BANKS[:4], ("58", None, {"total_assets": None})])


def test_a_warehouses_answer_carries_its_faults_doubts_and_marks():
    rows = [*sample.LOANS, [sample.DAY, "11", "24", 1], [sample.DAY, "11", "37", "Infinity"]]
    rows = sample.with_column(sample.with_column(rows, "kind", "aab"), "estimated", "t")
    rows[11][4] = "c"
    tables = {"banks": sample.BANKS, "exposures": rows}
    reports = Reports(
        *(answer_table(sample.text(t).encode(), k, "query") for k, t in tables.items())
    )
    quality = examine(
        reports, Q4, Policy(bad_rows="exclude", accepted_doubts="unread_column")
    ).quality
    assert {"bad_amount", "unread_column", "estimated"} < {one.code for one in quality.findings}
    assert quality.estimated


def test_new_settings_are_dumped_only_when_they_are_used():
    assert Policy(bad_rows="exclude").model_dump().keys() - Policy().model_dump().keys() == {
        "bad_rows"
    }
    assert "reading" not in prepared().quality.model_dump()


@given(st.integers(0, 1000))
def test_row_order_changes_nothing(seed):
    banks = [*amended("group", ["NA", "11.0", "-", None, "0"]), ("S", *SECTOR), ("Z", None)]
    loans = [*layered("All"), ("11.0", "37", -2.0), ("45", "24", None), ("58", "O11", 3.0)]
    shuffled = (random.Random(seed).sample(rows, len(rows)) for rows in (banks, loans))
    one, other = prepared(banks, loans, bad_rows="exclude"), prepared(*shuffled, bad_rows="exclude")
    assert (one.market.digest, one.quality) == (other.market.digest, other.quality)
