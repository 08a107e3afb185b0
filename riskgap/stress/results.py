"""What a stress test gives. docs/reference/stress-tests.md defines the figures."""

from typing import Literal

from pydantic import BaseModel

Cause = Literal["named", "insolvent", "shock", "contagion"]


class LossSource(BaseModel):
    bank: str
    loss: float


class BankLoss(BaseModel):
    bank: str
    name: str | None = None
    equity: float  # as reported; in the two DebtRank models, with the floor
    failed: bool
    round: int | None  # 0 if it fails before any contagion
    cause: Cause | None
    direct_loss: float
    loss: float  # the direct loss included; it can exceed the equity
    vulnerability_index: float  # the percentage of its equity that it loses
    because_of: list[LossSource]  # the largest first
    owed: float | None = None  # these two by clearing only
    paid: float | None = None


class JointResult(BaseModel):
    """Of one run, in which the named banks, the shock and the losses strike together."""

    kind: Literal["joint"] = "joint"
    failures: int  # beyond those named
    failed_banks: list[str]  # these, in the order of failing
    rounds: int
    total_loss: float  # of the banks that are not named, each capped at its equity
    share_of_equity_lost: float
    contagion_index: float
    debtrank: float | None = None  # by the two DebtRank models only
    banks: list[BankLoss]


class BankAlone(BaseModel):
    bank: str
    name: str | None = None
    failures: int
    contagion_index: float
    vulnerability_index: float
    rounds: int
    loss_caused: float  # to the other banks, each capped at its equity
    times_failed: int
    brings_down: list[str]  # the first to fail
    felled_by: list[str]  # those whose default causes its own soonest
    debtrank: float | None = None


class EachAloneResult(BaseModel):
    """Of one run for each bank, in which it alone fails."""

    kind: Literal["each_alone"] = "each_alone"
    failures: int  # summed over the runs
    failed_banks: list[str]  # those that fail in another's run
    worst_bank: str  # whose failure costs the others most
    total_loss: float  # in that run
    share_of_equity_lost: float
    debtrank: float | None = None
    banks: list[BankAlone]


class StressHeadline(BaseModel):
    """The headline of either result, small enough to keep for every period."""

    failures: int
    failed_banks: list[str]
    total_loss: float
    share_of_equity_lost: float
