"""The paper's formulation and riskgap side by side:  python -m benchmarks.compare [FOLDER]"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Literal

import typer

from benchmarks import tables
from benchmarks.common import (
    LARGE,
    market_folders,
    measured,
    papers_seconds,
    read_market,
    results_of,
)
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import compile_kernels

# The paper's model takes long to build, and solvers overrun on it; past this it is killed.
PAPER_PATIENCE = 1.25


def run_paper(folder: Path, seconds: float, out: Path) -> None:
    """HiGHS and SCIP at once, a core each; the result of least direct impact counts."""

    def run(solver: str) -> dict:
        answer = out / f"{solver}.json"
        answer.unlink(missing_ok=True)
        command = [sys.executable, "-m", "benchmarks.paper", folder, solver, seconds, answer]
        usage = measured(command, PAPER_PATIENCE * seconds + 15)
        return vars(usage) | (json.loads(answer.read_text()) if usage.succeeded else {})

    solvers = ["HIGHS"] if read_market(folder).market.size > LARGE else ["HIGHS", "GSCIP"]
    with ThreadPoolExecutor() as threads:
        best = min(threads.map(run, solvers), key=lambda one: one.get("direct_impact", 1e300))
    (out / "paper.json").write_text(json.dumps(best))


def run_ours(folder: Path, options: SolveOptions, out: Path) -> None:
    chosen = options.model_dump(exclude_defaults=True)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in chosen.items()]
    usage = measured([sys.executable, "-m", "benchmarks.ours", folder, out, *flags])
    if not usage.succeeded:
        sys.exit(f"riskgap failed on {folder}")
    (out / "usage.json").write_text(json.dumps(vars(usage)))


def main(
    folder: Annotated[Path | None, typer.Argument(help="Default: simulated markets.")] = None,
    time_limit: float = 60,
    objective: Literal["debtrank", "debtrank2"] = "debtrank",
    exposure_limit: float | None = None,
    market: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
    run: Annotated[
        Literal["both", "paper", "riskgap", "neither"],
        typer.Option(help="What to run; the rest is taken from earlier results."),
    ] = "both",
) -> None:
    """The paper's model runs only under the default objective and with no exposure limit."""
    compile_kernels()
    options = SolveOptions(
        time_limit=time_limit, objective=objective, exposure_limit=exposure_limit
    )
    folders, out = market_folders(folder, market or ()), results_of(options)
    for path in folders:
        (out / path.name).mkdir(parents=True, exist_ok=True)
        print(path.name, file=sys.stderr)
        if run in ("paper", "both") and options.question == SolveOptions().question:
            run_paper(path, papers_seconds(path, time_limit), out / path.name)
        if run in ("riskgap", "both"):
            run_ours(path, options, out / path.name)
    results = [tables.Result(out / path.name) for path in folders]
    if results := [result for result in results if result.summary]:
        tables.print_all(results)
        tables.plot(results, out / "risk-against-time.png")


if __name__ == "__main__":
    typer.run(main)
