"""Assessments into the store's immutable tables, and back."""

from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from riskgap import upgrade
from riskgap.assessment.limited_gap import WITHIN_LIMITS
from riskgap.assessment.period import Assessment
from riskgap.assessment.record import Measured, Solved
from riskgap.assessment.within_limits import beside
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import METHOD_VERSION, Move, Proof, Solution
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import PreparedPeriod, Quality
from riskgap.risk.gap import Measure
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures
from riskgap.risk.network import Network
from riskgap.storage import tables, within_limits
from riskgap.storage.server.connection import row_of

SOLVED = ("benchmark", "milp", "maximum", "least_peak")
FIGURES = ("debtrank", "debtrank2", "direct_impact")


def save_measurement(connection: sa.Connection, market_name: str, measured: Assessment) -> int:
    prepared, market = measured.input, measured.input.market
    if row_of(connection, tables.market_input, digest=market.digest) is None:
        unfloored, is_listed = market.unfloored_equity, ~market.is_estimated(market.network)
        stored = tables.market_input.insert().values(
            digest=market.digest,
            banks=list(market.banks),
            equity=market.equity.tolist(),
            unfloored_equity=None if unfloored is None else unfloored.tolist(),
            listed=None if market.listed is None else is_listed.tolist(),
            credit_risk=market.credit_risk.tolist(),
            layers=list(market.layers),
            network_id=_save_network(connection, market.network, measured.figures["actual"]),
        )
        connection.execute(stored)
    stored_as = _add(
        connection,
        tables.measurement,
        market=market_name,
        period=prepared.period,
        version=measured.version,
        peak_debtrank=measured.peaks["actual"],
        total_assets=list(prepared.total_assets) or None,
        input_digest=market.digest,
        names=list(prepared.names),
        policy=prepared.policy.model_dump(),
        quality=prepared.quality.model_dump(mode="json"),
    )
    add_measured(connection, stored_as, Measured.of(measured))
    return stored_as


def add_measured(connection: sa.Connection, measurement: int, record: Measured) -> None:
    values = {"measurement_id": measurement, "document": record.model_dump(mode="json")}
    connection.execute(tables.measurement_record.insert(), values)


def measured_record(connection: sa.Connection, measurement: int) -> Measured:
    return Measured(
        **row_of(connection, tables.measurement_record, measurement_id=measurement).document
    )


def is_measured_as(
    connection: sa.Connection, measurement: int, prepared: PreparedPeriod, needs_assets: bool
) -> bool:
    """Through the models, so that a field which a later release adds makes no new version.

    Nor does a lack of stored total assets, unless the caller `needs_assets`.
    """
    row = row_of(connection, tables.measurement, id=measurement)
    return (
        (row.input_digest, tuple(row.names)) == (prepared.market.digest, prepared.names)
        and (Policy(**row.policy), _quality(row)) == (prepared.policy, prepared.quality)
        and (
            tuple(row.total_assets) == prepared.total_assets
            if row.total_assets
            else not needs_assets
        )
    )


def save_solution(
    connection: sa.Connection,
    solved: Assessment,
    started_from: int | None,
    improves: int | None = None,
    fitted_from: int | None = None,
) -> int:
    solution, options = solved.solution, solved.options
    assert solution and options
    networks = {
        f"{name}_id": _save_network(connection, links, solved.figures[name])
        for name, links in solution.networks.items()
    }
    stored_as = _add(
        connection,
        tables.solution,
        input_digest=solved.input.market.digest,
        options=options.model_dump(),
        proof=solution.proof.model_dump(),
        moves=[move.model_dump() for move in solution.moves],
        analysis=solved.analysis,
        started_from=started_from,
        improves=improves,
        fitted_from=fitted_from,
        version=solved.version,
        method_version=solved.method_version,
        totals={name: solved.totals(name) for name in ("actual", *solution.networks)},
        **networks,
    )
    add_solved(connection, stored_as, in_its_line(connection, stored_as, Solved.of(solved)))
    return stored_as


def in_its_line(connection: sa.Connection, solution: int, record: Solved) -> Solved:
    """The record of that solution, with what it has from the one that it descends from."""
    line = sa.select(*tables.solution.c["fitted_from", "improves", "started_from"])
    fitted_from, improves, started_from = connection.execute(line.filter_by(id=solution)).one()
    if parent := fitted_from or improves or started_from:
        record = record.descending_from(solved_record(connection, parent), parent == improves)
    is_void = row_of(connection, tables.void_solution, solution_id=solution) is not None
    return record.model_copy(update={"improved": improves is not None, "void": is_void})


def add_solved(connection: sa.Connection, solution: int, record: Solved) -> None:
    values = {"solution_id": solution, "document": record.model_dump(mode="json")}
    connection.execute(tables.solution_record.insert(), values)


def solved_record(connection: sa.Connection, solution: int) -> Solved:
    return Solved(**row_of(connection, tables.solution_record, solution_id=solution).document)


def save_assessment(connection: sa.Connection, measurement: int, solution: int) -> int:
    pair = {"measurement_id": measurement, "solution_id": solution}
    connection.execute(insert(tables.assessment).values(pair).on_conflict_do_nothing())
    return row_of(connection, tables.assessment, **pair).id


def find_solution(connection: sa.Connection, digest: str, options: SolveOptions) -> int | None:
    """The latest answer to the same question by this method, whatever effort went into it."""
    table = tables.solution
    query = sa.select(*table.c["id", "options"]).filter_by(
        input_digest=digest, method_version=METHOD_VERSION
    )
    rows = connection.execute(query.order_by(table.c.id.desc())).all()
    return next(
        (at for at, used in rows if SolveOptions(**used).question == options.question), None
    )


def options_of(connection: sa.Connection, solution: int) -> SolveOptions:
    query = sa.select(tables.solution.c.options).filter_by(id=solution)
    return SolveOptions(**connection.execute(query).scalar_one())


def risk_of(connection: sa.Connection, solution: int, measure: Measure) -> float:
    """Its benchmark's."""
    return getattr(solved_record(connection, solution).benchmark, measure)


def _network_ids(solution: sa.Row) -> dict[str, int]:
    """Those that a solution's row has."""
    return {name: at for name in SOLVED if (at := getattr(solution, f"{name}_id")) is not None}


def _peaks_of(totals: dict[str, dict[str, float]] | None) -> dict[str, float]:
    return {name: figures["peak_debtrank"] for name, figures in (totals or {}).items()}


def load_measurement(connection: sa.Connection, measurement: int) -> Assessment:
    row = row_of(connection, tables.measurement, id=measurement)
    market, figures = _load_input(connection, row.input_digest)
    quality, policy = _quality(row), Policy.model_validate(row.policy)
    assets = tuple(row.total_assets or ())
    prepared = PreparedPeriod(row.period, market, tuple(row.names), quality, policy, assets)
    peaks = {} if row.peak_debtrank is None else {"actual": row.peak_debtrank}
    return Assessment(prepared, {"actual": figures}, version=row.version, peaks=peaks)


def load_assessment(connection: sa.Connection, assessment: int) -> Assessment:
    pair = row_of(connection, tables.assessment, id=assessment)
    measured = load_measurement(connection, pair.measurement_id)
    solved = load_solution(connection, pair.solution_id, measured)
    if (limited := within_limits.companion_of(connection, pair.solution_id)) is None:
        return solved
    same = limited == pair.solution_id
    return beside(solved, solved if same else load_solution(connection, limited, measured))


def load_solution(connection: sa.Connection, at: int, measured: Assessment) -> Assessment:
    """Of `measured`, it takes only the input and the actual figures."""
    row = row_of(connection, tables.solution, id=at)
    options, size = SolveOptions.model_validate(row.options), measured.input.market.size
    actual = {name: peak for name, peak in measured.peaks.items() if name == "actual"}
    loaded = {name: _load_network(connection, one, size) for name, one in _network_ids(row).items()}
    solution = Solution(
        **{name: network for name, (network, _) in loaded.items()},
        proof=Proof.model_validate(row.proof),
        moves=tuple(map(Move.model_validate, row.moves)),
    )
    by_bank = {name: figures for name, (_, figures) in loaded.items()}
    return Assessment(
        measured.input,
        figures={"actual": measured.figures["actual"], **by_bank},
        options=options,
        solution=solution,
        analysis=row.analysis,
        version=row.version,
        # The measurement's peak last, so that verifying it against `totals` checks both.
        peaks=_peaks_of(row.totals) | actual,
        method_version=row.method_version,
        limits=options.limits,
    )


def load_benchmark(connection: sa.Connection, solution: int) -> Market:
    """A solution's market, wired as its benchmark."""
    row = row_of(connection, tables.solution, id=solution)
    market = _load_input(connection, row.input_digest)[0]
    return market.rewired(_load_network(connection, row.benchmark_id, market.size)[0])


def debtranks(
    connection: sa.Connection, digest: str, solution: int | None = None
) -> dict[str, float]:
    """By bank, without loading a link: of that input, or of that solution's benchmark for it."""
    inputs, networks = tables.market_input.c, tables.network.c
    benchmark = sa.select(tables.solution.c.benchmark_id).filter_by(id=solution).scalar_subquery()
    which = networks.id == (benchmark if solution else inputs.network_id)
    query = sa.select(inputs.banks, networks.debtrank).join_from(
        tables.market_input, tables.network, which
    )
    query = query.where(inputs.digest == digest)
    return dict(zip(*connection.execute(query).one(), strict=True))


@dataclass(frozen=True)
class Checksums:
    """What was noted beside an assessment's arrays when they were stored."""

    input_digest: str
    digests: dict[str, str]
    debtranks: dict[str, float]
    totals: dict[str, dict[str, float]] | None
    measured: Measured
    solution_id: int


def load_checksums(connection: sa.Connection, assessment: int) -> Checksums:
    pair = row_of(connection, tables.assessment, id=assessment)
    solution = row_of(connection, tables.solution, id=pair.solution_id)
    ids = _network_ids(solution)
    ids["actual"] = row_of(connection, tables.market_input, digest=solution.input_digest).network_id
    totals = solution.totals
    companion = within_limits.companion_of(connection, solution.id)
    limited = companion and row_of(connection, tables.solution, id=companion)
    if limited and not Proof(**limited.proof).cut_short:
        safest = "least_peak" if limited.least_peak_id else "benchmark"
        ids[WITHIN_LIMITS] = _network_ids(limited)[safest]
        totals = totals | {WITHIN_LIMITS: limited.totals[safest]}
    rows = {name: row_of(connection, tables.network, id=at) for name, at in ids.items()}
    return Checksums(
        solution.input_digest,
        {name: row.digest for name, row in rows.items()},
        {name: row.total_debtrank for name, row in rows.items()},
        totals,
        measured_record(connection, pair.measurement_id),
        solution.id,
    )


def _quality(measurement: sa.Row) -> Quality:
    return Quality.model_validate(upgrade.quality_from(measurement.quality))


def _add(connection: sa.Connection, table: sa.Table, **values: object) -> int:
    return connection.execute(table.insert().values(values).returning(table.c.id)).scalar_one()


def _save_network(connection: sa.Connection, network: Network, figures: Figures) -> int:
    arrays = dict(zip(("layer", "borrower", "lender", "amount"), network.columns, strict=True))
    # Written as literals: adapting millions of Python numbers one by one is ten times slower.
    literals = {
        name: sa.cast(sa.literal(f"{{{str(values.tolist())[1:-1]}}}"), tables.network.c[name].type)
        for name, values in (arrays | vars(figures)).items()
    }
    total = float(figures.debtrank.sum())
    return _add(connection, tables.network, digest=network.digest, total_debtrank=total, **literals)


def _load_network(connection: sa.Connection, at: int, size: int) -> tuple[Network, Figures]:
    row = row_of(connection, tables.network, id=at)
    network = Network.from_links(size, row.borrower, row.lender, row.amount, row.layer)
    return network, Figures(*(np.array(getattr(row, name), dtype=float) for name in FIGURES))


def _load_input(connection: sa.Connection, digest: str) -> tuple[Market, Figures]:
    row = row_of(connection, tables.market_input, digest=digest)
    network, figures = _load_network(connection, row.network_id, len(row.banks))
    equity, risk = np.array(row.equity, dtype=float), np.array(row.credit_risk, dtype=float)
    unfloored = np.array(row.unfloored_equity, dtype=float) if row.unfloored_equity else None
    listed = None if row.listed is None else network.select(np.array(row.listed, dtype=bool))
    market = Market(tuple(row.banks), equity, risk, network, tuple(row.layers), unfloored, listed)
    return market, figures
