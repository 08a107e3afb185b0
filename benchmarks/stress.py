"""How long every bank's default alone takes:  python -m benchmarks.stress [FOLDER]"""

import sys
from functools import partial
from pathlib import Path
from timeit import repeat
from typing import Annotated

import typer

from benchmarks.common import market_folders, print_markdown, read_market
from riskgap.errors import InputError
from riskgap.stress.engine import run
from riskgap.stress.scenario import Scenario

# Each with its target in seconds, if it has one.
SCENARIOS = {
    "Cascade": (Scenario(), 0.5),
    "Cascade, harsh": (Scenario(floor=0.7, funding_loss=1), 0.5),
    "Clearing": (Scenario(model="clearing"), 10),
    "Clearing, harsh": (Scenario(model="clearing", alpha=0, beta=0.5), 10),
    "DebtRank2": (Scenario(model="debtrank2"), None),
}


def main(
    folder: Annotated[Path | None, typer.Argument(help="Default: simulated markets.")] = None,
) -> None:
    rows, missed = [], []
    for path in market_folders(folder):
        prepared, row = read_market(path), [path.name]
        for name, (scenario, target) in SCENARIOS.items():
            test = partial(run, prepared.market, prepared.total_assets, scenario)
            try:
                failures = test().failures
            except InputError:
                row.append("refused")
                continue
            seconds = min(repeat(test, number=1, repeat=3))
            row.append(f"{1000 * seconds:,.0f} ms ({failures:,})")
            missed += [f"{path.name}: {name}"] * bool(target and seconds > target)
        rows.append(row)
    print_markdown(["Market", *SCENARIOS], rows)
    if missed:
        sys.exit(f"over the target: {'; '.join(missed)}")


if __name__ == "__main__":
    typer.run(main)
