"""One simulated market as rows, for tests that write it as users would."""

from pathlib import Path

import numpy as np
import pytest

import riskgap
from tests.support.markets import market_of, plain_debtrank

DAY = "2024-12-31"
SHEETS = {
    "11": (213, 2410),
    "24": (157, 1730),
    "37": (181, 2260),
    "45": (139, 1510),
    "58": (94, 1180),
}
LENT = {
    ("11", "24"): 31,
    ("11", "45"): 47,
    ("24", "37"): 23,
    ("24", "58"): 58,
    ("24", "11"): 17,
    ("37", "45"): 66,
    ("45", "11"): 12,
    ("45", "37"): 41,
    ("58", "11"): 29,
    ("58", "24"): 35,
}
VOLUME = sum(LENT.values())
BANKS = [["period", "bank", "equity", "total_assets"], *([DAY, b, *s] for b, s in SHEETS.items())]
LOANS = [["period", "lender", "borrower", "amount"], *([DAY, *p, x] for p, x in LENT.items())]
BY_LENDER = [[LENT.get((lender, borrower), 0) for borrower in SHEETS] for lender in SHEETS]
DEBTRANKS = plain_debtrank(market_of(np.array(BY_LENDER).T, [s[0] for s in SHEETS.values()]))


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def headed(rows, *header):
    return [list(header), *rows[1:]]


def undated(rows):
    return [row[1:] for row in rows]


def with_column(rows, name, cells):
    """`cells` are repeated as often as it takes."""
    return [[*rows[0], name], *([*row, cells[n % len(cells)]] for n, row in enumerate(rows[1:]))]


def measured(banks=BANKS, loans=LOANS, **options):
    """Each table is rows, text or bytes to be saved; anything else goes to riskgap as it is."""
    tables = []
    for name, table in (("banks.csv", banks), ("loans.csv", loans)):
        if isinstance(table, list) and isinstance(table[0], list):
            table = text(table)
        if isinstance(table, str | bytes):
            Path(name).write_bytes(table.encode() if isinstance(table, str) else table)
            table = name
        tables.append(table)
    return riskgap.measure(*tables, **options).summary


def refusal(*tables, **options):
    """The message with which `measured` is refused."""
    with pytest.raises(riskgap.InputError) as refused:
        measured(*tables, **options)
    return str(refused.value)


def said(summary, *severities):
    """The findings' messages, by code."""
    found = summary["quality"]["findings"]
    return {f["code"]: f["message"] for f in found if not severities or f["severity"] in severities}


def assert_right(summary, *warnings):
    assert summary["period"] == DAY
    assert [bank["debtrank"] for bank in summary["banks"]] == pytest.approx(DEBTRANKS, abs=1e-12)
    assert summary["quality"]["excluded_volume_share"] == 0
    assert set(said(summary, "warning")) == set(warnings)
