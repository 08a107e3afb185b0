"""How long the measures take:  python -m benchmarks.measures [FOLDER]"""

from functools import partial
from pathlib import Path
from timeit import repeat
from typing import Annotated

import typer

from benchmarks.common import market_folders, print_markdown, read_market
from riskgap.risk.measures import debtrank, debtrank2


def main(
    folder: Annotated[Path | None, typer.Argument(help="Default: simulated markets.")] = None,
) -> None:
    rows = []
    for path in market_folders(folder):
        market = read_market(path).market
        best = (min(repeat(partial(f, market), number=1, repeat=7)) for f in (debtrank, debtrank2))
        rows.append([path.name, *(f"{1000 * seconds:.1f} ms" for seconds in best)])
    print_markdown(["Market", "DebtRank", "DebtRank2"], rows)


if __name__ == "__main__":
    typer.run(main)
