"""What a plan gains for its turnover:  python -m benchmarks.plan [FOLDER]"""

import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.common import market_folders, print_markdown, read_market
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import compile_kernels
from riskgap.policy.plans.plan import TURNOVERS
from riskgap.policy.plans.search import find_plans
from riskgap.risk.measures import debtrank2
from riskgap.risk.peak import debtrank_at_worst_cut, peak_debtrank

HEADINGS = [
    "Market",
    "Turnover",
    "Actual peak",
    "Plan's peak",
    "Worst cut over peak",
    "DebtRank2",
    "Loans changed",
    "Seconds for the market",
    "Peak MB so far",
]


def rows(folder: Path, turnovers: list[float], options: SolveOptions) -> Iterator[list[object]]:
    market, started = read_market(folder).market, time.monotonic()
    plans = find_plans(market, turnovers, options)
    seconds = time.monotonic() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    for plan in plans:
        if faults := plan.faults():
            sys.exit(f"{folder.name} at {plan.most_turnover:.0%}: {'; '.join(faults)}")
        wired = market.rewired(plan.network)
        yield [
            folder.name,
            f"{plan.turnover:.1%} of {plan.most_turnover:.0%}",
            f"{peak_debtrank(market):.3f}",
            f"{plan.totals.peak_debtrank:.3f}",
            f"{debtrank_at_worst_cut(wired) / peak_debtrank(wired) - 1:+.1%}",
            f"{plan.totals.debtrank2 / debtrank2(market).sum() - 1:+.1%}",
            len(plan.changes),
            f"{seconds:.0f}",
            f"{megabytes:.0f}",
        ]


def main(
    folder: Annotated[Path | None, typer.Argument(help="Default: simulated markets.")] = None,
    turnover: Annotated[list[float] | None, typer.Option(help="Default: the curve.")] = None,
    time_limit: float = 60,
    seed: int = 0,
    objective: str = "debtrank",
    market: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
) -> None:
    compile_kernels()
    options = SolveOptions(time_limit=time_limit, seed=seed, objective=objective)
    paths, turnovers = market_folders(folder, market or ()), turnover or list(TURNOVERS)
    print_markdown(HEADINGS, (row for path in paths for row in rows(path, turnovers, options)))


if __name__ == "__main__":
    typer.run(main)
