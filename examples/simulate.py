"""Writes the tutorial's simulated reports: `python examples/simulate.py [FOLDER]`.

Twelve banks report for eight calm quarters. In the ninth, three of them have moved much of their
funding to one lender, while every bank's totals are as usual. Six other banks report deals.
"""

import csv
import sys
from datetime import date
from pathlib import Path

import pyarrow as pa

from riskgap.intake.simulation import (
    FundingShift,
    simulated_deals,
    simulated_history,
    simulated_market,
    weekdays,
)

NEW_QUARTER = date(2025, 3, 31)
COLUMNS = {
    "banks": ["period", "bank", "equity", "total_assets"],
    "loans": ["period", "lender", "borrower", "amount"],
    "deals": ["id", "period", "end", "lender", "borrower", "amount"],
}


def write_examples(folder: Path) -> None:
    market = simulated_market(12, seed=2, lending_over_equity=0.15)
    shift = FundingShift(borrowers=(6, 7, 8), lender=4, periods=1)
    reports = simulated_history(market, quarters=9, today=date(2025, 4, 1), shift=shift)
    for name, table in (("banks", reports.banks), ("loans", reports.exposures)):
        for part, is_new in (("history", False), ("new-quarter", True)):
            rows = [row for row in _rows(table, name) if (row[0] == NEW_QUARTER) == is_new]
            _write(folder / part / f"{name}.csv", COLUMNS[name], rows)
    days = weekdays(10, until=date(2025, 4, 30))
    stream = simulated_deals(simulated_market(6, seed=2, density=0.7), days)
    _write(folder / "deals/banks.csv", COLUMNS["banks"], _rows(stream.banks, "banks"))
    header = ["id", "start", *COLUMNS["deals"][2:]]
    for name, is_new in (("deals", False), ("new-day", True)):
        rows = [row for row in _rows(stream.exposures, "deals") if (row[1] == days[-1]) == is_new]
        _write(folder / f"deals/{name}.csv", header, rows)


def _rows(table: pa.Table, name: str) -> list[list]:
    return [
        [round(cell, 1) if isinstance(cell, float) else cell for cell in row.values()]
        for row in table.select(COLUMNS[name]).to_pylist()
    ]


def _write(path: Path, header: list[str], rows: list[list]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    write_examples(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
