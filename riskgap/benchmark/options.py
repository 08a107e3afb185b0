"""The settings of one solve."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

# The options that say what is asked. The others only say how hard to look for the answer.
QUESTION = ("method", "objective", "credit_risk_constraint", "exposure_limit")
LARGE_EXPOSURE = 0.25  # of the lender's equity: the usual legal limit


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
    sparse_density: float | None = Field(
        None,
        gt=0,
        le=1,
        description="Of the sparse networks drawn for a market that reports only totals.",
    )

    @property
    def question(self) -> dict[str, object]:
        return self.model_dump(include=set(QUESTION))

    @property
    def move_limit(self) -> float:
        """No move takes a loan above this share of the lender's equity, or enlarges one above."""
        return self.exposure_limit or LARGE_EXPOSURE
