"""The settings of one solve."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator

from riskgap.common.names import names_of
from riskgap.risk.feasibility import faults
from riskgap.risk.limits import EXPOSURE_LIMIT, GSII_LIMIT, Limits
from riskgap.risk.market import Market
from riskgap.risk.network import Network

# The options that say what is asked. The others only say how hard to look for the answer.
QUESTION = ("method", "objective", "credit_risk_constraint", "exposure_limit")
# These always bind the moves, but are part of the question only beside an `exposure_limit`. No dump
# has them at their defaults, so that records from before they existed stay as they are.
FURTHER_LIMITS = ("exposure_limit_amount", "gsii", "gsii_limit")


class SolveOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    time_limit: float = Field(60.0, gt=0, description="Wall-clock seconds for one period.")
    work_limit: float | None = Field(
        None,
        gt=0,
        description="Stop after this much work instead (a unit is about a second), so that the "
        "same input and seed give the same network.",
    )
    seed: int = Field(0, ge=0, lt=2**32)
    method: Literal["refined", "paper"] = Field(
        "refined", description="With `paper`, the benchmark is the MILP's network as it stands."
    )
    objective: Literal["debtrank", "debtrank2"] = Field(
        "debtrank", description="The measure that the benchmark lowers, and that the gap is in."
    )
    credit_risk_constraint: bool = Field(
        True, description="Keep each lender's risk-weighted lending unchanged."
    )
    exposure_limit: float | None = Field(
        None,
        gt=0,
        description="No link exceeds this share of the lender's equity, or its reported size.",
    )
    exposure_limit_amount: float | None = Field(
        None,
        gt=0,
        exclude_if=lambda amount: amount is None,
        description="A lender may lend this much to one bank instead, up to its whole equity.",
    )
    gsii: tuple[str, ...] = Field(
        (),
        exclude_if=lambda banks: not banks,
        description="The global systemically important banks.",
    )
    gsii_limit: float = Field(
        GSII_LIMIT,
        gt=0,
        exclude_if=lambda share: share == GSII_LIMIT,
        description="The limit between two of them, as a share of the lender's equity.",
    )
    sparse_density: float | None = Field(
        None,
        gt=0,
        le=1,
        description="Of the sparse networks drawn for a market that reports only totals.",
        exclude_if=lambda density: density is None,
    )

    @field_validator("gsii", mode="before")
    @classmethod
    def _bank_identifiers(cls, given: object) -> tuple[str, ...]:
        """Their order is no part of the question."""
        return names_of(given)

    @property
    def question(self) -> dict[str, object]:
        further = FURTHER_LIMITS if self.benchmark_limits else ()
        return self.model_dump(mode="json", include={*QUESTION, *further})

    @property
    def limits(self) -> Limits:
        """The large-exposure limits, which breaches, moves and plans always go by."""
        share = self.exposure_limit or EXPOSURE_LIMIT
        return Limits(share, self.exposure_limit_amount, self.gsii, self.gsii_limit)

    @property
    def benchmark_limits(self) -> Limits | None:
        """The benchmark keeps to them only if `exposure_limit` is set."""
        return None if self.exposure_limit is None else self.limits

    def limited(self) -> Self:
        """The options of the solve within the limits."""
        return self.model_copy(update={"exposure_limit": self.limits.share})

    def faults(self, market: Market, network: Network) -> list[str]:
        """The constraints of this question that `network` breaks, in words."""
        return faults(
            market,
            network,
            credit_risk_constraint=self.credit_risk_constraint,
            limits=self.benchmark_limits,
        )
