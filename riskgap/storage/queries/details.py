"""One period's findings and figures by bank, without its links."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from riskgap.benchmark.solution import Proof
from riskgap.intake.findings import Finding
from riskgap.intake.prepared import Quality
from riskgap.monitoring.periods import Period
from riskgap.risk.measures import Figures
from riskgap.storage.records import FIGURES, SOLVED, network_ids, peaks_of
from riskgap.storage.tables import market_input, measurement, network, period_state, solution


def quality_of(connection: sa.Connection, measurement_id: int | None) -> Quality | None:
    stored = connection.scalar(sa.select(measurement.c.quality).filter_by(id=measurement_id))
    return None if stored is None else Quality.model_validate(stored)


def findings_of(connection: sa.Connection, market: str, period: Period) -> list[Finding]:
    query = sa.select(period_state.c.findings).filter_by(market=market, period=period.period)
    return [Finding.model_validate(one) for one in connection.execute(query).scalar_one()]


def actual_figures(connection: sa.Connection, digest: str) -> tuple[list[str], Figures]:
    query = sa.select(*market_input.c["banks", "network_id"]).filter_by(digest=digest)
    banks, network_id = connection.execute(query).one()
    return banks, _figures(connection, network_id)


def solved_figures(
    connection: sa.Connection, solution_id: int
) -> tuple[Proof, dict[str, Figures], dict[str, float]]:
    """The proof, and each network's figures and peak."""
    query = sa.select(
        *solution.c["proof", "totals"], *(solution.c[f"{name}_id"] for name in SOLVED)
    )
    row = connection.execute(query.filter_by(id=solution_id)).one()
    figures = {name: _figures(connection, at) for name, at in network_ids(row).items()}
    return Proof.model_validate(row.proof), figures, peaks_of(row.totals)


def cross_check_of(connection: sa.Connection, solution_id: int) -> dict[str, Any] | None:
    query = sa.select(solution.c.analysis["cross_check"]).filter_by(id=solution_id)
    return connection.scalar(query)


def _figures(connection: sa.Connection, network_id: int) -> Figures:
    row = connection.execute(sa.select(*network.c[FIGURES]).filter_by(id=network_id)).one()
    return Figures(*(np.array(values, dtype=float) for values in row))
