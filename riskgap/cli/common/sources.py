"""Where a command gets its period from: files, or the store."""

from collections.abc import Iterable, Iterator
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

    from riskgap.assessment.period import Assessment
    from riskgap.intake.findings import Finding
    from riskgap.intake.policy import Policy
    from riskgap.intake.prepared import PreparedPeriod
    from riskgap.intake.reports import Reports


def policy_of(market: str | None, top: int | None, config: Path | None) -> "Policy":
    from riskgap.config import load_settings

    return load_settings(config, top=top).market(market or DEFAULT_MARKET).policy


def measured_files(files: Files, policy: "Policy", period: date | None = None) -> "Assessment":
    """For a command that does not show the findings itself."""
    from riskgap.assessment.period import measure_period

    prepared = prepared_files(files, policy, period)
    tell_findings(prepared.quality.findings)
    return measure_period(prepared)


def prepared_files(files: Files, policy: "Policy", period: date | None = None) -> "PreparedPeriod":
    """`period` is another than the flag's, of files whose account has been given already."""
    from riskgap.assessment.wording import sentence
    from riskgap.intake.rules.prepare import prepare_period

    if not files.banks:
        raise InputError("give the balance sheets with --banks")
    reports = files.read()
    policy = files.with_assignments(policy)
    prepared = prepare_period(reports, period or files.day, policy, bool(files.accept))
    if period is None:
        tell_account(reports)
        if files.day is None and len(reports.periods) > 1:
            days = (
                f" {sentence(one.message)}"
                for one in prepared.quality.findings
                if one.code == "deals"
            )
            tell(f"Using {prepared.period}. See --period.{''.join(days)}")
    return prepared


def tell_account(reports: "Reports") -> None:
    for line in reports.account.lines() if reports.account else ():
        tell(line)


def tell_findings(findings: Iterable["Finding"]) -> None:
    for finding in findings:
        if finding.severity != "note":
            tell(f"{finding.severity}: {finding.message}")


def refuse_assignments(files: Files) -> None:
    if files.set:
        raise InputError(
            "--set has no effect without --banks, nor has --reporting-threshold: the store's "
            "figures are as assessed"
        )


@contextmanager
def reading_store(config: Path | None) -> Iterator["sa.Connection"]:
    from riskgap.config import load_settings
    from riskgap.storage.server.connection import snapshot
    from riskgap.storage.server.store import opened

    with opened(load_settings(config)) as engine, snapshot(engine) as connection:
        yield connection
