"""Solves and histories as lines of JSON. Numbers keep every digit."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator

from riskgap import upgrade
from riskgap.assessment.period import measure_period
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import METHOD_VERSION, Proof, Solution
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import PreparedPeriod, Quality
from riskgap.intake.rules.decisions import Decisions
from riskgap.jobs.backtest.history import History, PastPeriod
from riskgap.monitoring.episodes import Acknowledgement
from riskgap.monitoring.periods import Period
from riskgap.monitoring.status import ScenarioFigures
from riskgap.risk.market import Market
from riskgap.risk.network import Network
from riskgap.storage.status import StatusSettings


class _Links(BaseModel):
    """Banks and layers are given by position."""

    layer: list[int]
    borrower: list[int]
    lender: list[int]
    amount: list[float]

    @classmethod
    def of(cls, network: Network) -> Self:
        return cls(**{name: getattr(network, name).tolist() for name in cls.model_fields})

    def network(self, size: int) -> Network:
        return Network.from_links(size, self.borrower, self.lender, self.amount, self.layer)


class SavedSolve(BaseModel):
    """It holds no figure, so that none can disagree with its networks."""

    input_digest: str
    method_version: int
    options: SolveOptions
    proof: Proof
    networks: dict[str, _Links]

    @classmethod
    def of(
        cls,
        market: Market,
        options: SolveOptions,
        solution: Solution,
        method_version: int = METHOD_VERSION,
    ) -> Self:
        return cls(
            input_digest=market.digest,
            method_version=method_version,
            options=options,
            proof=solution.proof,
            networks={name: _Links.of(links) for name, links in solution.networks.items()},
        )

    def solution(self, size: int) -> Solution:
        found = {name: links.network(size) for name, links in self.networks.items()}
        solved = found["benchmark"], found["milp"], found["maximum"]
        return Solution(*solved, self.proof, least_peak=found.get("least_peak"))


def _in_todays_terms(quality: Quality | dict[str, Any]) -> Quality | dict[str, Any]:
    return upgrade.quality_from(quality) if isinstance(quality, dict) else quality


class _Input(BaseModel):
    banks: tuple[str, ...]
    names: tuple[str | None, ...]
    equity: list[float]
    unfloored_equity: list[float] | None
    credit_risk: list[float]
    total_assets: tuple[float | None, ...]
    layers: tuple[str, ...]
    links: _Links
    listed: _Links | None = None
    quality: Annotated[Quality, BeforeValidator(_in_todays_terms)]

    @classmethod
    def of(cls, prepared: PreparedPeriod) -> Self:
        market, unfloored = prepared.market, prepared.market.unfloored_equity
        return cls(
            banks=market.banks,
            names=prepared.names,
            equity=market.equity.tolist(),
            unfloored_equity=None if unfloored is None else unfloored.tolist(),
            credit_risk=market.credit_risk.tolist(),
            total_assets=prepared.total_assets,
            layers=market.layers,
            links=_Links.of(market.network),
            listed=None if market.listed is None else _Links.of(market.listed),
            quality=prepared.quality,
        )

    def prepared(self, period: date, policy: Policy) -> PreparedPeriod:
        unfloored = None if self.unfloored_equity is None else np.array(self.unfloored_equity)
        sheets, size = (np.array(self.equity), np.array(self.credit_risk)), len(self.banks)
        network, listed = (
            self.links.network(size),
            self.listed.network(size) if self.listed else None,
        )
        market = Market(self.banks, *sheets, network, self.layers, unfloored, listed)
        return PreparedPeriod(period, market, self.names, self.quality, policy, self.total_assets)


class _Period(BaseModel):
    period: date
    reason: str | None
    scenarios: tuple[ScenarioFigures, ...]
    stored: Period | None
    input: _Input | None = None
    solve: SavedSolve | None = None


class _Market(BaseModel):
    market: str
    settings: StatusSettings
    successions: dict[date, dict[str, str | None]]
    acknowledgements: list[Acknowledgement]


def history_lines(history: History) -> Iterator[str]:
    yield _Market(
        market=history.market,
        settings=history.settings,
        successions={day: dict(heirs) for day, heirs in history.decisions.successions.items()},
        acknowledgements=history.acknowledgements,
    ).model_dump_json()
    for one in history.periods:
        line = _Period(
            period=one.period, reason=one.reason, scenarios=one.scenarios, stored=one.stored
        )
        if solved := one.assessment:
            line.input = _Input.of(solved.input)
            if solved.options and solved.solution:
                line.solve = SavedSolve.of(
                    solved.input.market, solved.options, solved.solution, solved.method_version
                )
        yield line.model_dump_json()


def history_from(lines: Iterable[str]) -> History:
    first, *rest = lines
    market = _Market.model_validate_json(first, extra="ignore")  # a setting may have gone since
    periods = [_past(_Period.model_validate_json(line), market.settings.policy) for line in rest]
    decided = Decisions(market.successions)
    return History(market.market, market.settings, periods, decided, market.acknowledgements)


def _past(line: _Period, policy: Policy) -> PastPeriod:
    measured = measure_period(line.input.prepared(line.period, policy)) if line.input else None
    period = PastPeriod(line.period, measured, line.reason, None, line.scenarios, line.stored)
    if not (measured and line.solve):
        return period
    solution = line.solve.solution(measured.input.market.size)
    return period.solved(line.solve.options, solution, "saved", line.solve.method_version)
