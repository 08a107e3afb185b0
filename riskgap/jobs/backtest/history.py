"""A market's past as a backtest holds it: all that judging it again needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from pydantic import BaseModel

from riskgap.assessment.benchmark_settings import BenchmarkSettings
from riskgap.assessment.period import Assessment, options_for
from riskgap.assessment.record import PeriodRecord
from riskgap.assessment.zero_gap import NOT_KNOWN
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import METHOD_VERSION, Solution
from riskgap.config import MarketSettings
from riskgap.config.section import validated
from riskgap.intake.rules.decisions import NO_DECISIONS, Decisions
from riskgap.jobs.backtest.outcome import Origin
from riskgap.monitoring.episodes import Acknowledgement
from riskgap.monitoring.periods import Period
from riskgap.monitoring.status import ScenarioFigures
from riskgap.risk.measures import figures
from riskgap.risk.peak import peak_debtrank
from riskgap.storage.status import StatusSettings


@dataclass(frozen=True)
class PastPeriod:
    period: date
    assessment: Assessment | None = None  # None if it is rejected
    reason: str | None = None  # why it is rejected, or has no benchmark
    origin: Origin | None = None  # of its solve
    scenarios: tuple[ScenarioFigures, ...] = ()
    # As it is judged, where that depends on its earlier solves too, or why it is set aside.
    stored: Period | None = None

    def solved(
        self,
        options: SolveOptions,
        solution: Solution,
        origin: Origin,
        method_version: int = METHOD_VERSION,
    ) -> "PastPeriod":
        """It measures only what alerts need, which is a small part of a whole assessment."""
        measured = self.assessment
        assert measured
        market, networks = measured.input.market, solution.networks
        best = {name: networks[name] for name in ("benchmark", "least_peak") if name in networks}
        assessment = replace(
            measured,
            options=options,
            solution=solution,
            method_version=method_version,
            figures={**measured.figures, "benchmark": figures(market.rewired(best["benchmark"]))},
            peaks={"actual": measured.peaks["actual"]}
            | {name: peak_debtrank(market.rewired(links)) for name, links in best.items()},
        )
        reason = None if assessment.has_gap else NOT_KNOWN
        return replace(self, assessment=assessment, origin=origin, reason=reason)

    def monitored(self, configured: SolveOptions) -> Period:
        if not (one := self.assessment):
            return self.stored or Period(self.period, "rejected")
        prepared, record = one.input, PeriodRecord.of(one)
        wanted = record.settings or BenchmarkSettings.wanted(
            configured, prepared.policy, prepared.quality.wholly_estimated
        )
        found = Period.of(record.measured, record, wanted, "assessed" if one.solution else "failed")
        own = (found.solve,) if found.solve else ()
        return replace(found, first_solves=self.stored.first_solves if self.stored else own)


@dataclass(frozen=True)
class History:
    market: str
    settings: StatusSettings
    periods: list[PastPeriod]  # oldest first
    decisions: Decisions = NO_DECISIONS
    acknowledgements: list[Acknowledgement] = field(default_factory=list)

    def options_for(self, assessment: Assessment) -> SolveOptions:
        return options_for(self.settings.options, assessment.input.quality.wholly_estimated)

    def with_thresholds(self, given: Mapping[str, Any]) -> "History":
        """Those that are not given stay as they were."""
        thresholds = _changed(self.settings.thresholds, given)
        return replace(self, settings=self.settings.model_copy(update={"thresholds": thresholds}))


def overridden(settings: StatusSettings, asked: MarketSettings) -> StatusSettings:
    """With those of `asked` that someone has set, and none of its defaults."""
    changed: dict[str, Any] = {"scenarios": asked.scenarios or settings.scenarios}
    for name in ("options", "policy", "thresholds"):
        given = set_in(getattr(asked, name))
        if "time_limit" in given:  # which an earlier work limit would overrule
            given.setdefault("work_limit", None)
        changed[name] = _changed(getattr(settings, name), given)
    return settings.model_copy(update=changed)


def set_in(group: BaseModel) -> dict[str, Any]:
    return {name: getattr(group, name) for name in group.model_fields_set}


def _changed(group: BaseModel, given: Mapping[str, Any]) -> BaseModel:
    return validated(type(group), {**dict(group), **given})
