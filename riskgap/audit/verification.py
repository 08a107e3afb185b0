"""Recomputing an assessment from its input and networks, with no solver."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from riskgap import upgrade
from riskgap.assessment.analysis.cross_check import cross_check
from riskgap.assessment.analysis.sparse_range import draw_ensemble
from riskgap.assessment.limited_gap import WITHIN_LIMITS, Cascades, WithinLimits
from riskgap.assessment.period import Assessment, measure_period, with_solution
from riskgap.assessment.record import Measured, Solved
from riskgap.assessment.summary import FiguresWithinLimits, Summary, summary
from riskgap.audit import bundle, checksums, rules
from riskgap.audit.rules import ROUNDING
from riskgap.benchmark.solution import METHOD_VERSION, Solution
from riskgap.errors import InputError
from riskgap.intake.estimation.checking import estimate_faults
from riskgap.intake.prepared import PreparedPeriod
from riskgap.risk.measures import debtrank, debtrank2, debtrank_without_dust, figures
from riskgap.risk.network import Network
from riskgap.risk.peak import peak_debtrank
from riskgap.storage import records


def verify_stored(connection: sa.Connection, assessment_id: int) -> list[str]:
    """Every difference and fault, in words; none if the assessment holds."""
    try:
        stored = records.load_assessment(connection, assessment_id)
        claimed, recorded = summary(stored), records.load_checksums(connection, assessment_id)
        claimed["input_digest"] = recorded.input_digest
        for name in stored.networks:
            claimed[name] |= {
                "digest": recorded.digests[name],
                "debtrank": recorded.debtranks[name],
            }
        fresh = _recomputed(stored.input, Summary(**claimed), stored.networks)
        by_bank = [
            {name: {k: v.tolist() for k, v in vars(f).items()} for name, f in one.figures.items()}
            for one in (stored, fresh)
        ]
        found = [*_findings(claimed, fresh), *_differences("figures", *by_bank)]
        if recorded.totals or fresh.peak_gap is not None:
            totals = {name: fresh.totals(name) for name in fresh.networks}
            found += _differences("totals", recorded.totals, totals)
        return [*found, *_record_faults(connection, recorded, fresh)]
    except bundle.DAMAGE as error:
        return [f"the stored assessment is damaged: {error}"]


def verify_bundle(folder: Path) -> list[str]:
    """Recompute a bundle from its own files. Returns every difference and fault, in words."""
    claimed = bundle.read_summary(folder)
    try:
        parsed = upgrade.summary_from(claimed)
        prepared, networks = bundle.read_period(folder, parsed)
        fresh = _recomputed(prepared, parsed, networks)
        found = _findings(claimed, fresh)
        tables = bundle.tables(fresh)
        for name in ("banks.csv", *[bundle.BREACHES] * ("breaches" in claimed)):
            written, expected = bundle.read_rows(folder / name), bundle.parse_rows(tables[name])
            found += _differences(name, _numbers(written), _numbers(expected))
        return found + checksums.checksum_faults(folder, claimed, prepared.total_assets)
    except InputError:
        raise
    except bundle.DAMAGE as error:
        return [f"the bundle is damaged: {' '.join(str(error).split()[:30])}"]


def bundle_remarks(folder: Path) -> list[str]:
    """What `verify_bundle` cannot check in this bundle. These are no faults."""
    claimed = bundle.read_summary(folder)
    try:
        checked = checksums.has_checksum(claimed, bundle.read_total_assets(folder))
    except bundle.DAMAGE:
        return []  # `verify_bundle` reports it
    return [] if checked else [checksums.NO_CHECKSUM]


def _record_faults(
    connection: sa.Connection, recorded: records.Checksums, fresh: Assessment
) -> Iterator[str]:
    """The views and the status show the record, so it is checked like the summary."""
    measured = fresh if fresh.peaks else measure_period(fresh.input)
    solved = records.in_its_line(connection, recorded.solution_id, Solved.of(fresh))
    for stated, own in (
        (recorded.measured, Measured.of(measured)),
        (records.solved_record(connection, recorded.solution_id), solved),
    ):
        yield from _differences("record", *(one.model_dump(mode="json") for one in (stated, own)))


def _recomputed(
    prepared: PreparedPeriod, claimed: Summary, links: dict[str, Network]
) -> Assessment:
    if claimed.options and claimed.no_benchmark and not claimed.proof:
        measured = measure_period(prepared, claimed.options.limits)
        unsolved = replace(measured, options=claimed.options, version=claimed.version)
        return upgrade.as_made_then(unsolved, claimed)
    if not (claimed.options and claimed.proof):
        raise ValueError("it has no benchmark")
    if (claimed.method_version or 0) > METHOD_VERSION:
        raise InputError(f"riskgap {claimed.version} made it, by a later method. Upgrade riskgap")
    networks = links["benchmark"], links["milp"], links["maximum"]
    moves = tuple(claimed.moves or ())
    solution = Solution(*networks, claimed.proof, moves, links.get("least_peak"))
    analysis, ensemble = claimed.analysis or {}, None
    if "sparse_range" in analysis:
        density = analysis["sparse_range"]["density"]
        ensemble = draw_ensemble(prepared.market, claimed.options.seed, density)
    fresh = with_solution(measure_period(prepared), claimed.options, solution, ensemble)
    fresh = upgrade.as_made_then(fresh, claimed)
    if claimed.within_limits:
        fresh = _with_limited(fresh, claimed.within_limits, links[WITHIN_LIMITS])
    unknown = bool(claimed.no_benchmark_within_limits) and not claimed.within_limits
    return replace(fresh, version=claimed.version, no_benchmark_within_limits=unknown)


def _with_limited(fresh: Assessment, claimed: FiguresWithinLimits, links: Network) -> Assessment:
    market, cascades = fresh.input.market, None
    by_bank, peak = figures(wired := market.rewired(links)), peak_debtrank(wired)
    if claimed.cascades:
        both = {**fresh.figures, "benchmark": by_bank}, {**fresh.peaks, "benchmark": peak}
        cascades = Cascades.of(cross_check(market, links, *both))
    return replace(
        fresh,
        within_limits=WithinLimits(links, claimed.proof, cascades),
        figures={**fresh.figures, WITHIN_LIMITS: by_bank},
        peaks={**fresh.peaks, WITHIN_LIMITS: peak},
    )


def _findings(claimed: dict[str, Any], fresh: Assessment) -> list[str]:
    estimate = estimate_faults(fresh.input)
    differences = _differences("", claimed, upgrade.as_written_then(summary(fresh), claimed))
    if not fresh.solution:
        return [*estimate, *differences]
    limited = rules.within_limits_faults(fresh) if fresh.within_limits else ()
    return [
        *estimate,
        *rules.network_faults(fresh),
        *rules.proof_faults(fresh),
        *(f"{WITHIN_LIMITS}: {fault}" for fault in limited),
        *differences,
        *_move_faults(fresh),
    ]


def _move_faults(fresh: Assessment) -> Iterator[str]:
    market, risk2 = fresh.input.market, fresh.totals("actual")["debtrank2"]
    assert fresh.solution and fresh.options
    position = {bank: index for index, bank in enumerate(market.banks)}
    amounts = np.zeros((len(market.layers), market.size, market.size))
    amounts[market.network.columns[:3]] = market.network.amount
    estimated = {*market.network.pairs[market.is_estimated(market.network)].tolist()}
    for number, move in enumerate(fresh.solution.moves, start=1):
        for link in move.changes:
            cell = market.layers.index(link.layer), position[link.borrower], position[link.lender]
            yield from _differences(f"move {number}: before", link.before, float(amounts[cell]))
            amounts[cell] = link.after
            if cell[1] * market.size + cell[2] in estimated:
                yield f"move {number}: it changes an estimated loan"
        moved = market.rewired(Network.from_matrix(amounts))
        found = rules.infeasible(fresh, moved.network)
        risks = {
            "debtrank": float(debtrank(moved).sum()),
            "debtrank_without_dust": float(debtrank_without_dust(moved).sum()),
        }
        if "benchmark" in fresh.peaks:
            risks["peak_debtrank"] = peak_debtrank(moved)
            risks["debtrank2"] = float(debtrank2(moved).sum())
            found += rules.above_limit(market, moved, fresh.options.limits)
            if risks["debtrank2"] > risk2 * (1 + ROUNDING):
                found.append("it raises DebtRank2")
            market, risk2 = moved, risks["debtrank2"]
        found += _differences("", move.model_dump(exclude={"changes"}), risks)
        yield from (f"move {number}: {fault}" for fault in found)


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
        for column in row.keys() - {"bank", "name", "lender", "borrower"}:
            with suppress(ValueError):
                row[column] = float(row[column])
    return table
