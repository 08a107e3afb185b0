"""What the data-quality rules have to say about a period."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from riskgap.errors import InputError

Severity = Literal["refused", "treated", "warning", "note"]
# Beside a warning with one of these codes, the figures may be wrong. Causes precede symptoms.
DOUBTS = (
    "unread_column",
    "units_unclear",
    "unplaced_borrowers",
    "period_in_header",
    "loans_of_another_period",
    "blank_cells",
    "withheld",
    "totals_differ",
    "totals_row",
    "doubtful_groups",
    "group_and_members",
    "duplicate_rows",
    "assets_too_small",
    "exposure_above_assets",
    "loans_exceed_totals",
)
MATTERS = 0.01  # of a period's volume


class Finding(BaseModel):
    model_config = ConfigDict(frozen=True)

    code: str  # stable; a metric label
    severity: Severity
    message: str
    count: int = 1
    volume_share: float | None = None  # of the period's reported volume


class UnusablePeriodError(InputError):
    """The period yields no market. The message gives the reason."""

    def __init__(self, reason: str, findings: tuple[Finding, ...] = ()) -> None:
        super().__init__(reason)
        self.findings = findings


def refusal(code: str, message: str, count: int = 1) -> UnusablePeriodError:
    finding = Finding(code=code, severity="refused", message=message, count=count)
    return UnusablePeriodError(message, (finding,))
