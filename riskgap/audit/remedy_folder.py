"""The files of a plan or a placement.

The JSON among them has the checksums of all, so a file is replaced only if it is exactly as
riskgap wrote it.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskgap.assessment.remedies import tables
from riskgap.assessment.remedies.reports import CapitalReport, PlanReport
from riskgap.audit.replacing import DAMAGE, OutputFolder, checksum
from riskgap.risk.market import Market

PLAN_TABLES = ("plan-changes.csv", "plan-banks.csv", "curves.csv")
CAPITAL_TABLE = "capital.csv"
_CHECKSUMS = "riskgap_checksums"


def network_files(turnovers: Sequence[float]) -> list[str]:
    return [f"plan-{share:g}.csv" for share in turnovers] if turnovers[1:] else ["plan.csv"]


def plan_texts(market: Market, comparison: PlanReport) -> dict[str, str]:
    plans = comparison.plans
    texts = (
        *(tables.network_csv(market, plan) for plan in plans),
        tables.changes_csv(market, comparison, plans),
        tables.banks_csv(comparison, plans),
        tables.curves_csv(comparison),
    )
    names = (*network_files([plan.turnover for plan in plans]), *PLAN_TABLES)
    return dict(zip(names, texts, strict=True))


@dataclass(frozen=True, kw_only=True)
class RemedyFolder(OutputFolder):
    report_name: str  # of the JSON

    def is_as_written(self, name: str) -> bool:
        document, stated = self._report()
        is_report = name == self.report_name
        content = _text(document).encode() if is_report else (self.path / name).read_bytes()
        return stated.get(name) == checksum(content)

    def check(self, names: Iterable[str]) -> None:
        super().check((*names, self.report_name))

    def write(self, report: PlanReport | CapitalReport, texts: Mapping[str, str]) -> None:
        document, earlier = report.model_dump(mode="json"), []
        with suppress(*DAMAGE):
            earlier = [name for name in self._report()[1] if Path(name).name == name]
        checksums = {name: checksum(text.encode()) for name, text in texts.items()}
        checksums[self.report_name] = checksum(_text(document).encode())
        self.replace(
            {**texts, self.report_name: _text(document | {_CHECKSUMS: checksums})}, earlier
        )

    def _report(self) -> tuple[dict[str, Any], dict[str, str]]:
        """The one that is in the folder, and the checksums that it states."""
        path = self.path / self.report_name
        document = json.loads(path.read_bytes() if path.is_file() else b"")
        return document, dict(document.pop(_CHECKSUMS))


def _text(document: Any) -> str:
    return json.dumps(document, indent=2) + "\n"
