"""Writes the simulated returns: `python examples/large-exposures/simulate.py [FOLDER]`.

Twelve banks report for one quarter, in millions of euros. Each also lends to a firm, and some to a
bank abroad. The second has a subsidiary, so its lenders report it as a group of connected clients.
"""

import csv
import sys
from pathlib import Path

import numpy as np

from riskgap.intake.simulation import simulated_market

DAY, THRESHOLD = "2024-12-31", 0.1
PARENT, SUBSIDIARY, ABROAD = "SIM02", "SIM02S", "ABROAD1"
BANK, FIRM = "Credit institutions", "Non-financial corporations"
HEADERS = {
    "balance-sheets": [
        "tier_1",
        "total_assets",
        "interbank_assets",
        "interbank_liabilities",
        "group",
    ],
    "c27": ["011", "021", "050"],
    "c28": ["010", "020", "210", "330"],
    "c29": ["010", "020", "220", "340"],
}


def tables() -> dict[str, list[list[object]]]:
    """Each row begins with the reporting bank."""
    market = simulated_market(12, seed=2, lending_over_equity=0.4)
    loans, equity = market.network.matrix().round(1), market.equity.round(1)
    rows: dict[str, list[list[object]]] = {name: [] for name in HEADERS}
    for number, bank in enumerate(market.banks):
        tier_1, abroad = equity[number], round(0.15 * equity[number], 1) * (number % 4 == 0)
        totals = loans[:, number].sum() + abroad, loans[number].sum()
        rows["balance-sheets"].append(
            [bank, tier_1, market.credit_risk[number] * tier_1, *totals, ""]
        )
        clients = dict(zip(market.banks, loans[:, number], strict=True))
        clients |= {ABROAD: abroad, f"FIRM{number % 3 + 1}": 0.2 * tier_1}
        for client, amount in clients.items():
            if amount < THRESHOLD * tier_1:
                continue
            kind = "Group of connected clients" if client == PARENT else "Individual client"
            rows["c28"].append([bank, client, kind, amount, 0.8 * amount])
            members = {client: amount}
            if client == PARENT:
                own = np.round(0.7 * amount, 1)
                members = {PARENT: own, SUBSIDIARY: amount - own}
                rows["c29"] += [[bank, code, PARENT, x, 0.8 * x] for code, x in members.items()]
            sector = FIRM if client.startswith("FIRM") else BANK
            rows["c27"] += [[bank, code, f"Simulated client {code}", sector] for code in members]
    rows["balance-sheets"].append([SUBSIDIARY, 0.2 * equity[1], 3 * equity[1], "", "", PARENT])
    return rows


def write_examples(folder: Path) -> None:
    for name, rows in tables().items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["reference_date", "entity", *HEADERS[name]])
            for row in rows:
                writer.writerow([DAY, *(f"{c:.1f}" if isinstance(c, float) else c for c in row)])


if __name__ == "__main__":
    write_examples(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
