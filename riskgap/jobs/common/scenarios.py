"""Running a market's standing scenarios on one period, and keeping their outcomes with it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import sqlalchemy as sa

from riskgap.config.scenarios import Scenarios
from riskgap.errors import InputError
from riskgap.intake.prepared import PreparedPeriod
from riskgap.monitoring.status import ScenarioFigures
from riskgap.storage.tables import period_state, scenario_run
from riskgap.stress.engine import outcome
from riskgap.stress.scenario import Scenario


class ScenarioRun(NamedTuple):
    name: str
    scenario: dict[str, Any]
    outcome: dict[str, Any] | None
    error: str | None  # such as a named bank that the period does not have


def run_scenarios(
    prepared: PreparedPeriod, definitions: Mapping[str, dict[str, Any]]
) -> list[ScenarioRun]:
    runs = []
    for name, definition in definitions.items():
        try:
            found = outcome(prepared.market, prepared.total_assets, Scenario(**definition))
            runs.append(ScenarioRun(name, definition, found.model_dump(mode="json"), None))
        except InputError as error:
            runs.append(ScenarioRun(name, definition, None, str(error)))
    return runs


def save_runs(connection: sa.Connection, measurement: int, runs: Sequence[ScenarioRun]) -> None:
    """One that the measurement has already is not stored again."""
    query = sa.select(*scenario_run.c["name", "scenario"]).filter_by(measurement_id=measurement)
    known = [tuple(row) for row in connection.execute(query)] if runs else []
    for run in runs:
        if run[:2] not in known:
            values = run._asdict() | {"measurement_id": measurement}
            connection.execute(scenario_run.insert().values(values))


def runs_of(connection: sa.Connection, market: str, period: date) -> list[ScenarioRun]:
    """Those of the period's present reports, by name."""
    runs, state = scenario_run.c, period_state.c
    query = sa.select(*runs[ScenarioRun._fields]).where(
        (state.market == market) & (state.period == period),
        runs.measurement_id == state.measurement_id,
        runs.scenario == state.scenarios.op("->")(runs.name),
    )
    return [ScenarioRun(*row) for row in connection.execute(query.order_by(runs.name))]


def figures_of(runs: Iterable[ScenarioRun], wanted: Scenarios) -> list[ScenarioFigures]:
    """One that the config has changed since is left out until it has run again."""
    return [
        ScenarioFigures(
            name=run.name,
            model=standing.model,
            scenario=Scenario(**run.scenario),
            tolerated_failures=standing.tolerated_failures,
            error=run.error,
            **run.outcome or {},
        )
        for run in runs
        if (standing := wanted.get(run.name)) and standing.definition == run.scenario
    ]
