"""Seeds, warm starts and tiny loans:  python -m benchmarks.steadiness [FOLDER]"""

import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.common import (
    load_json,
    market_folders,
    print_markdown,
    read_market,
    results_of,
)
from riskgap.audit.bundle import read_networks
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import compile_kernels, solve
from riskgap.risk.market import Market
from riskgap.risk.network import Network
from riskgap.risk.peak import peak_debtrank

NOISE = 0.01
TINY_LOAN = 1e-7  # of the lender's equity


def least_peak_of(market: Market, options: SolveOptions, previous: Market | None = None) -> Market:
    solution = solve(market, options, previous)
    proof = solution.proof
    print(
        f"{'warm' if previous else 'cold'} run: {proof.seconds:.1f} s of {options.time_limit:g},",
        f"MILP gap {proof.optimality_gap:.3%}, settled: {proof.settled}",
        file=sys.stderr,
    )
    return market.rewired(solution.benchmark)


def with_noise(market: Market) -> Market:
    layer, borrower, lender, amount = market.network.columns
    amount = amount * np.random.default_rng(0).normal(1, NOISE, len(amount))
    return market.rewired(Network.from_links(market.size, borrower, lender, amount, layer))


def with_tiny_loans(market: Market) -> Market:
    loans = market.network.matrix() + TINY_LOAN * market.equity * (1 - np.eye(market.size))
    return Market(market.banks, market.equity, market.credit_risk, Network.from_matrix(loans))


def compared(market: Market, name: str, options: SolveOptions) -> Market | None:
    """The network of seed 0, if `benchmarks.compare` has computed it."""
    if not load_json((bundle := results_of(options) / name) / "summary.json"):
        return None
    same, _, networks = read_networks(bundle)
    found = networks["benchmark"]
    return market.rewired(found) if same.digest == market.digest else None


def row(folder: Path, options: SolveOptions, seeds: int, reuse: bool, tiny: bool) -> list[str]:
    market = read_market(folder).market
    first = (reuse and compared(market, folder.name, options)) or least_peak_of(market, options)
    others = (
        least_peak_of(market, options.model_copy(update={"seed": n})) for n in range(1, seeds)
    )
    peaks = [peak_debtrank(network) for network in (first, *others)]
    brief = options.model_copy(update={"time_limit": options.time_limit / 10})
    warm = peak_debtrank(least_peak_of(with_noise(market), brief, first))
    shift = "not run"
    if tiny:
        dusty = with_tiny_loans(market)
        left = peak_debtrank(least_peak_of(dusty, options)) / peak_debtrank(dusty)
        shift = f"{peaks[0] / peak_debtrank(market) - left:+.3f}"
    return [
        folder.name,
        ", ".join(f"{peak:.3f}" for peak in peaks),
        f"{max(peaks) / min(peaks) - 1:.1%}",
        f"{warm / peaks[0] - 1:+.1%}",
        shift,
    ]


def main(
    folder: Annotated[Path | None, typer.Argument(help="Default: simulated markets.")] = None,
    time_limit: float = 60,
    exposure_limit: float | None = None,
    seeds: int = 5,
    market: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
    reuse: Annotated[bool, typer.Option(help="Take seed 0 from benchmarks.compare.")] = False,
    tiny_loans: Annotated[bool, typer.Option(help="Also add one between every pair.")] = False,
) -> None:
    compile_kernels()
    options = SolveOptions(time_limit=time_limit, exposure_limit=exposure_limit)
    print_markdown(
        [
            "Market",
            "Peak by seed",
            "Worst over best",
            "Warm, after noise",
            "After tiny loans",
        ],
        (
            row(path, options, seeds, reuse, tiny_loans)
            for path in market_folders(folder, market or ())
        ),
    )


if __name__ == "__main__":
    typer.run(main)
