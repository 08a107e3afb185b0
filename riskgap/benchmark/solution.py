"""What a solve returns. All but the networks are plain records that convert to and from JSON."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from riskgap.risk.network import Network

PROVEN = 1e-4  # the relative gap at which a result counts as optimal

StopReason = Literal["optimal", "converged", "time_limit", "work_limit"]
SearchKind = Literal["full", "tracked"]
# Of what a benchmark is, not of the release that looks for it. Only periods under one version are
# compared, and the daemon reassesses those of any other. So raise it when the same reports would
# get another gap by design, and for nothing else.
METHOD_VERSION = 3  # the feasible network of least peak that was found


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Proof(_Record):
    """What is proven about a solve, and why it stopped."""

    lower_bound: float  # the MILP's bound on direct impact, and so on DebtRank
    debtrank_bound: float  # the best bound on DebtRank; never under `lower_bound`
    optimality_gap: float  # (direct impact of `milp` - lower_bound) / direct impact of `milp`
    milp_proven: bool  # `milp` has the least direct impact, to within 0.01%
    maximum_proven: bool  # `maximum` has the greatest direct impact
    benchmark_proven: bool  # the benchmark meets `debtrank_bound`, to within 0.01%
    stop_reason: StopReason
    seconds: float
    warm_started: bool
    # "tracked" is a short search from a neighbour's benchmark, with no MILP, maximum or moves.
    search: SearchKind = "full"
    settled: bool | None = None  # more time would hardly have helped; method 1 does not say
    # The limit ended the search before it met a safer network, so the gap is not known.
    cut_short: bool = Field(False, exclude_if=lambda cut_short: not cut_short)


class LinkChange(_Record):
    lender: str
    borrower: str
    layer: str
    before: float
    after: float


class Move(_Record):
    """A feasible rewiring, with the market's figures after it and all the moves before it."""

    changes: tuple[LinkChange, ...]
    debtrank: float
    debtrank_without_dust: float
    peak_debtrank: float | None = None  # method 1 has neither of these two
    debtrank2: float | None = None


@dataclass(frozen=True)
class Solution:
    benchmark: Network
    milp: Network
    maximum: Network
    proof: Proof
    moves: tuple[Move, ...] = ()
    # No search gives one. Stores and bundles of method 2 hold it beside some benchmarks.
    least_peak: Network | None = None

    @property
    def networks(self) -> dict[str, Network]:
        networks = {"benchmark": self.benchmark, "milp": self.milp, "maximum": self.maximum}
        return networks | ({} if self.least_peak is None else {"least_peak": self.least_peak})
