"""Where a command gets its period from: files, or the store."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from riskgap import DEFAULT_MARKET
from riskgap.cli.common.options import Files
from riskgap.cli.common.output import tell
from riskgap.errors import InputError

if TYPE_CHECKING:
    import sqlalchemy as sa

    from riskgap.assessment import Assessment
    from riskgap.intake.policy import Policy
    from riskgap.intake.prepared import PreparedPeriod


def policy_of(market: str | None, top: int | None, config: Path | None) -> "Policy":
    from riskgap.config import load_settings

    return load_settings(config, top=top).market(market or DEFAULT_MARKET).policy


def measured_files(files: Files, policy: "Policy", period: date | None = None) -> "Assessment":
    from riskgap.assessment import measure_period

    return measure_period(prepared_files(files, policy, period))


def prepared_files(files: Files, policy: "Policy", period: date | None = None) -> "PreparedPeriod":
    from riskgap.intake.rules.prepare import prepare_period

    if files.banks is None:
        raise InputError("give the balance sheets with --banks")
    reports, period = files.read(), period or files.day
    if period is None and len(reports.periods) > 1:
        tell(f"The files hold {len(reports.periods)} periods; using the newest. See --period.")
    return prepare_period(reports, period, policy)


@contextmanager
def reading_store(config: Path | None) -> Iterator["sa.Connection"]:
    from riskgap.config import load_settings
    from riskgap.storage.connection import snapshot
    from riskgap.storage.store import opened

    with opened(load_settings(config)) as engine, snapshot(engine) as connection:
        yield connection
