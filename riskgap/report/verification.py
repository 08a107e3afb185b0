"""Recomputing an assessment from its input and networks, with no solver."""

import csv
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from riskgap.assessment import Assessment, measure_period, with_solution
from riskgap.benchmark.solution import PROVEN, Solution
from riskgap.errors import InputError
from riskgap.intake.prepared import PreparedPeriod
from riskgap.report import bundle
from riskgap.report.summary import Summary, summary
from riskgap.risk.dust import dust_faults
from riskgap.risk.feasibility import faults
from riskgap.risk.measures import debtrank, debtrank_without_dust
from riskgap.risk.network import Network
from riskgap.storage import records

ROUNDING = 1e-9  # another processor may add in another order
_DAMAGE = (ValueError, KeyError, TypeError, IndexError, csv.Error)


def verify_stored(connection: sa.Connection, assessment_id: int) -> list[str]:
    """Every difference and fault, in words; none if the assessment holds."""
    try:
        stored = records.load_assessment(connection, assessment_id)
        claimed, seals = summary(stored), records.load_seals(connection, assessment_id)
        claimed["input_digest"] = seals.input_digest
        for name in stored.networks:
            claimed[name] |= {"digest": seals.digests[name], "debtrank": seals.debtranks[name]}
        fresh = _recomputed(stored.input, Summary(**claimed), stored.networks)
        by_bank = [
            {name: {k: v.tolist() for k, v in vars(f).items()} for name, f in one.figures.items()}
            for one in (stored, fresh)
        ]
        return [*_findings(claimed, fresh), *_differences("figures", *by_bank)]
    except _DAMAGE as error:
        return [f"the stored assessment is damaged: {error}"]


def verify_bundle(folder: Path) -> list[str]:
    claimed = bundle.read_summary(folder)
    try:
        parsed = Summary(**claimed)
        market, names, networks = bundle.read_networks(folder)
        prepared = PreparedPeriod(parsed.period, market, names, parsed.quality, parsed.policy)
        fresh = _recomputed(prepared, parsed, networks)
        found = _findings(claimed, fresh)
        written = _numbers(bundle.read_rows(folder / "banks.csv"))
        expected = _numbers(bundle.parse_rows(bundle.tables(fresh)["banks.csv"]))
        return [*found, *_differences("banks.csv", written, expected)]
    except InputError:
        raise
    except _DAMAGE as error:
        return [f"the bundle is damaged: {' '.join(str(error).split()[:30])}"]


def _recomputed(
    prepared: PreparedPeriod, claimed: Summary, links: dict[str, Network]
) -> Assessment:
    if not (claimed.options and claimed.proof):
        raise ValueError("it has no benchmark")
    networks = links["benchmark"], links["milp"], links["maximum"]
    solution = Solution(*networks, claimed.proof, tuple(claimed.moves or ()))
    return with_solution(measure_period(prepared), claimed.options, solution)


def _findings(claimed: dict[str, Any], fresh: Assessment) -> list[str]:
    expected = summary(fresh) | {"version": claimed["version"]}
    return [*_faults(fresh), *_differences("", claimed, expected), *_move_faults(fresh)]


def _faults(fresh: Assessment) -> Iterator[str]:
    market, solution, options = fresh.input.market, fresh.solution, fresh.options
    assert solution and options
    for name, network in solution.networks.items():
        yield from (f"{name}: {fault}" for fault in _infeasible(fresh, network))
    proof, risk = solution.proof, fresh.debtrank("benchmark")
    impact = fresh.figures["milp"].totals()["direct_impact"]
    if options.method == "refined":
        yield from (
            f"benchmark: {f}" for f in dust_faults(market, market.rewired(solution.benchmark))
        )
        if risk > fresh.debtrank("actual"):
            yield "benchmark: it is riskier than the actual network"
    if not proof.lower_bound <= min(impact, proof.debtrank_bound) * (1 + ROUNDING):
        yield "proof: the lower bound is above a feasible network's direct impact"
    if not proof.debtrank_bound <= risk * (1 + ROUNDING):
        yield "proof: the bound is above the benchmark's DebtRank"
    gap = 1 - proof.lower_bound / impact if impact else 0.0
    if abs(gap - proof.optimality_gap) > ROUNDING or (
        proof.milp_proven and gap > PROVEN + ROUNDING
    ):
        yield "proof: the optimality gap does not follow from the bound"
    if proof.benchmark_proven and proof.debtrank_bound < risk * (1 - PROVEN - ROUNDING):
        yield "proof: the benchmark is called proven, but does not meet the bound"


def _move_faults(fresh: Assessment) -> Iterator[str]:
    market = fresh.input.market
    assert fresh.solution
    position = {bank: index for index, bank in enumerate(market.banks)}
    amounts = np.zeros((len(market.layers), market.size, market.size))
    amounts[market.network.columns[:3]] = market.network.amount
    for number, move in enumerate(fresh.solution.moves, start=1):
        for link in move.changes:
            cell = market.layers.index(link.layer), position[link.borrower], position[link.lender]
            yield from _differences(f"move {number}: before", link.before, float(amounts[cell]))
            amounts[cell] = link.after
        moved = market.rewired(Network.from_matrix(amounts))
        yield from (f"move {number}: {fault}" for fault in _infeasible(fresh, moved.network))
        risks = [float(measure(moved).sum()) for measure in (debtrank, debtrank_without_dust)]
        claims = [move.debtrank, move.debtrank_without_dust]
        yield from _differences(f"move {number}: debtrank", claims, risks)


def _infeasible(fresh: Assessment, network: Network) -> list[str]:
    assert fresh.options
    rules = fresh.options.model_dump(include={"credit_risk_constraint", "exposure_limit"})
    return faults(fresh.input.market, network, **rules)


def _differences(path: str, claimed: Any, actual: Any) -> Iterator[str]:
    if isinstance(claimed, dict) and isinstance(actual, dict):
        for key in claimed | actual:
            yield from _differences(f"{path}.{key}".lstrip("."), claimed.get(key), actual.get(key))
    elif isinstance(claimed, list) and isinstance(actual, list) and len(claimed) == len(actual):
        for index, pair in enumerate(zip(claimed, actual, strict=True)):
            yield from _differences(f"{path}[{index}]", *pair)
    elif claimed != actual and not (
        isinstance(claimed, int | float)
        and isinstance(actual, float)
        and math.isclose(claimed, actual, rel_tol=ROUNDING, abs_tol=1e-13)
    ):
        yield f"{path}: stated as {str(claimed)[:70]}, recomputed as {str(actual)[:70]}"


def _numbers(rows: Iterator[dict[str, str]]) -> list[dict[str, Any]]:
    table: list[dict[str, Any]] = list(rows)
    for row in table:
        for column in row.keys() - {"bank", "name"}:
            with suppress(ValueError):
                row[column] = float(row[column])
    return table
