"""How far seeds disagree, and how a warm start fares:  python -m benchmarks.steadiness [FOLDER]"""

import sys
import time
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.common import (
    RESULTS,
    load_json,
    market_folders,
    print_markdown,
    read_market,
    seconds_for,
)
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import compile_kernels, solve
from riskgap.report.bundle import read_networks
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank
from riskgap.risk.network import Network

NOISE = 0.01
WARM_RUNS = 2


def benchmark_of(
    market: Market, seconds: float, seed: int, previous: Market | None = None
) -> Market:
    started = time.monotonic()
    solution = solve(market, SolveOptions(time_limit=seconds, seed=seed), previous)
    print(
        f"{'warm' if previous else 'cold'} run: {time.monotonic() - started:.1f} s of {seconds:g},",
        f"MILP gap {solution.proof.optimality_gap:.3%}",
        file=sys.stderr,
    )
    return market.rewired(solution.benchmark)


def with_noise(market: Market, seed: int) -> Market:
    layer, borrower, lender, amount = market.network.columns
    amount = amount * np.random.default_rng(seed).normal(1, NOISE, len(amount))
    return market.rewired(Network.from_links(market.size, borrower, lender, amount, layer))


def compared(market: Market, bundle: Path, seconds: float) -> Market | None:
    """The benchmark of seed 0, if `benchmarks.compare` has just computed it."""
    summary = load_json(bundle / "summary.json")
    if not summary or summary["options"] != SolveOptions(time_limit=seconds).model_dump():
        return None
    same, _, networks = read_networks(bundle)
    return market.rewired(networks["benchmark"]) if same.digest == market.digest else None


def row(folder: Path, time_limit: float, seeds: int, reuse: bool) -> list[str]:
    market, seconds = read_market(folder).market, seconds_for(folder, time_limit)
    first = compared(market, RESULTS / folder.name, seconds) if reuse else None
    cold, risks, warm = [], [], []
    for seed in range(seeds):
        cold.append(first if first and not seed else benchmark_of(market, seconds, seed))
        risks.append(float(debtrank(cold[-1]).sum()))
        if seed < WARM_RUNS:
            again = benchmark_of(with_noise(market, seed), seconds / 10, seed, cold[-1])
            warm.append(debtrank(again).sum() / risks[-1] - 1)
        print(f"{folder.name}, seed {seed}: {risks[-1]:.3f}", file=sys.stderr)
    return [
        folder.name,
        ", ".join(f"{risk:.3f}" for risk in risks),
        f"{max(risks) / min(risks) - 1:.1%}",
        ", ".join(f"{change:+.1%}" for change in warm),
    ]


def main(
    folder: Annotated[Path | None, typer.Argument(help="Default: simulated markets.")] = None,
    time_limit: Annotated[float, typer.Option(help="Ten times this above 500 banks.")] = 60,
    seeds: int = 5,
    market: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
    reuse: Annotated[bool, typer.Option(help="Take seed 0 from benchmarks.compare.")] = False,
) -> None:
    compile_kernels()
    print_markdown(
        ["Market", "Benchmark by seed", "Worst over best", "Warm, after noise"],
        (row(path, time_limit, seeds, reuse) for path in market_folders(folder, market or ())),
    )


if __name__ == "__main__":
    typer.run(main)
