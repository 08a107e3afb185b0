"""Short searches of many periods:  python -m benchmarks.short_searches [FOLDER]

It solves each of the demo's quarters with several seeds. With FOLDER, which has a banks.csv and an
exposures.csv of many periods, it also solves each of those within the limits, from no start.
"""

from datetime import date
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.common import print_markdown
from riskgap.assessment.period import Assessment, solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import compile_kernels
from riskgap.cli.monitor.demo import SEARCH, simulated_reports
from riskgap.config import MarketSettings
from riskgap.intake.reports import Reports
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.jobs.backtest.reading import history_of_reports


def measured(reports: Reports) -> list[Assessment]:
    history = history_of_reports(reports, "", MarketSettings())
    return [one.assessment for one in history.periods if one.assessment]


def demo_row(quarter: Assessment, seeds: int) -> list[object]:
    solved = [solve_period(quarter, SolveOptions(**SEARCH, seed=seed)) for seed in range(seeds)]
    peaks = [one.peaks["benchmark"] for one in solved]
    shown = ", ".join(f"{peak:.3f}" for peak in peaks)
    return [quarter.input.period, shown, f"{max(peaks) / min(peaks) - 1:.1%}"]


def main(
    folder: Annotated[Path | None, typer.Argument()] = None, seeds: int = 4, time_limit: float = 3
) -> None:
    compile_kernels()
    quarters = measured(simulated_reports(date.today())["demo"])
    rows = (demo_row(quarter, seeds) for quarter in quarters)
    print_markdown(["The demo's quarter", "Peak by seed", "Worst over best"], rows)
    if folder:
        periods = measured(
            read_files(folder / "banks.csv", folder / "exposures.csv", ReadOptions())
        )
        options = SolveOptions(time_limit=time_limit).limited()
        shares = [solve_period(period, options).avoidable_share for period in periods]
        known = [share for share in shares if share is not None]
        print(
            f"\nWithin the limits, {len(known)} of {len(shares)} periods have a gap. The avoidable "
            f"share is {min(known):.1%} at least, and {np.median(known):.1%} at the median."
        )


if __name__ == "__main__":
    typer.run(main)
