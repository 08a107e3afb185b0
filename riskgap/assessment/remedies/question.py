"""What may be asked, of which market, and under which settings."""

from numbers import Real
from typing import Any

from pydantic import BaseModel

from riskgap.assessment.period import Assessment
from riskgap.benchmark.options import FURTHER_LIMITS, QUESTION, SolveOptions
from riskgap.errors import InputError
from riskgap.intake.prepared import PreparedPeriod
from riskgap.policy.capital.placement import MOST_PER_BANK
from riskgap.risk.limits import Limits
from riskgap.stress.scenario import SettingError

FIRST_SECONDS, LONGER, MOST_ROUNDS = 10.0, 4, 4  # each round takes so many times the one before


class RemedyQuestion(BaseModel, frozen=True):
    """What a page asks of one version of a period's reports."""

    options: SolveOptions
    turnover: float
    budget: float
    most_per_bank: float
    rounds: int = 1

    @property
    def seconds(self) -> float:
        return FIRST_SECONDS * LONGER ** (self.rounds - 1)

    def in_round(self, rounds: int) -> "RemedyQuestion":
        return self.model_copy(update={"rounds": rounds})


def check_shares(**shares: object) -> None:
    """Each by the name of its setting."""
    for name, share in shares.items():
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 < float(share) <= 1:
            raise SettingError(
                f"{name} is {str(share)[:60]}, but must be a share above 0 and at most 1, "
                "as 0.05 for 5%",
                name,
            )


def cap_of(most_per_bank: float | None) -> float:
    check_shares(most_per_bank=(cap := MOST_PER_BANK if most_per_bank is None else most_per_bank))
    return float(cap)


def check_reported(prepared: PreparedPeriod) -> None:
    listed = prepared.market.listed
    if prepared.quality.wholly_estimated or (listed is not None and not len(listed)):
        raise InputError(
            f"every loan of {prepared.period} is estimated, so a plan or a placement would rest on "
            "a guess. Give the reported loans, or the large ones with reporting_threshold"
        )


def recorded_options(assessment: Assessment) -> SolveOptions | None:
    """Those of its solve. A stored period that awaits one has its limits already."""
    if assessment.options or not (limits := assessment.limits):
        return assessment.options
    return SolveOptions(**limit_settings(limits))


def limit_settings(limits: Limits) -> dict[str, Any]:
    return {
        "exposure_limit": limits.share,
        "exposure_limit_amount": limits.amount,
        "gsii": list(limits.gsii),
        "gsii_limit": limits.gsii_share,
    }


def options_over(recorded: SolveOptions | None, settings: SolveOptions) -> SolveOptions:
    """A solved period's objective and limits hold, except where the settings name others."""
    if recorded is None:
        return settings
    kept = {*QUESTION, *FURTHER_LIMITS} - settings.model_fields_set
    return settings.model_copy(update={name: getattr(recorded, name) for name in kept})
