"""The one set of rules between reported rows, from whatever source, and a market."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta

from riskgap.errors import InputError
from riskgap.intake.findings import Finding, UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import PreparedPeriod, Quality
from riskgap.intake.reports import Reports
from riskgap.intake.rules.completeness import FilingsComparison, FilingsOf, first_profile
from riskgap.intake.rules.continuity import FUTURE_DAYS, Profile
from riskgap.intake.rules.decisions import NO_DECISIONS, Decisions
from riskgap.intake.rules.examined import Examined, examine_alone
from riskgap.intake.timeline import Timeline

DAYS_COMPARED = 75  # of deals in files: long enough for a silent lender's deals to run off
# Why the first filings of a period may give no market.
TOO_EARLY = {
    "no_balance_sheets",
    "no_exposures",
    "missing_totals",
    "nothing_left",
    "unknown_counterparty",
}


@dataclass(frozen=True)
class Examination:
    """What the rules make of a period, whether it is usable or not."""

    profile: Profile | None  # for the next period
    _outcome: Examined | UnusablePeriodError
    _against_earlier: tuple[Finding, ...] = ()

    @property
    def error(self) -> UnusablePeriodError | None:
        if not isinstance(error := self._outcome, UnusablePeriodError):
            return None
        if not self._against_earlier:
            return error
        reason = f"{self._against_earlier[0].message}, and gives no figures yet"
        return UnusablePeriodError(reason, self._against_earlier)

    @property
    def quality(self) -> Quality:
        if error := self.error:
            return self._with_comparison(
                Quality(findings=() if self._against_earlier else error.findings)
            )
        assert isinstance(self._outcome, Examined)
        return self._with_comparison(self._outcome.quality)

    def prepared(self) -> PreparedPeriod:
        """Its market, which is dearer to build. Raises UnusablePeriodError with the reason."""
        if error := self.error:
            raise error
        assert isinstance(self._outcome, Examined)
        prepared = self._outcome.prepared
        return replace(prepared, quality=self._with_comparison(prepared.quality))

    def _with_comparison(self, quality: Quality) -> Quality:
        incomplete = any(finding.code == "incomplete" for finding in self._against_earlier)
        findings = (*quality.findings, *self._against_earlier)
        return quality.model_copy(update={"findings": findings, "incomplete": incomplete})


def examine(
    reports: Reports,
    period: date,
    policy: Policy,
    previous: Profile | None = None,
    decisions: Decisions = NO_DECISIONS,
    filings_of: FilingsOf | None = None,
) -> Examination:
    """Apply the rules to one period of `reports`, which by default hold the earlier ones too."""
    rows = reports.of_period(period)
    outcome = _alone(rows, period, policy, previous)
    if previous is None or not previous.reaches(period):
        return Examination(
            first_profile(outcome, rows, policy) if isinstance(outcome, Examined) else None, outcome
        )
    comparison = FilingsComparison(
        rows, period, policy, previous, decisions, filings_of or reports.of_period
    )
    if isinstance(outcome, Examined):
        found, profile = comparison.of_usable(outcome)
    else:
        found, profile = comparison.of_unusable(outcome.findings[-1].code in TOO_EARLY)
    return Examination(profile, outcome, tuple(found))


def _alone(
    reports: Reports, period: date, policy: Policy, previous: Profile | None
) -> Examined | UnusablePeriodError:
    try:
        return examine_alone(reports, period, policy, previous.lending if previous else ())
    except UnusablePeriodError as error:
        return error


def prepare_period(
    reports: Reports, period: date | None, policy: Policy, accept: bool = False
) -> PreparedPeriod:
    """One period, by default the newest, checked against those before it in the same files.

    An incomplete one is refused, unless the caller is ready to `accept` it.
    """
    timeline, sources = Timeline(reports, policy), " and ".join(reports.sources.values())
    known, calendar = timeline.periods, timeline.calendar
    warnings: tuple[Finding, ...] = ()
    if not (known or (calendar and period)):
        raise InputError(f"{sources}: {calendar.in_words() if calendar else 'no rows'}")
    if not calendar and period not in (None, *reports.periods):
        raise InputError(
            f"{sources}: no rows for {period}; the periods run from {known[0]} to {known[-1]}"
        )
    if period is None:
        period, warnings = _newest(known)
    profile, earlier = None, [day for day in known if day < period]
    for day in earlier[-DAYS_COMPARED:] if calendar else earlier:
        with suppress(UnusablePeriodError):  # a bad balance sheet that it would carry
            rows = timeline.rows_of(day)
            profile = examine(rows, day, policy, profile, filings_of=timeline.rows_of).profile
    try:
        rows = timeline.rows_of(period)
        rows = replace(rows, findings=(*rows.findings, *warnings))
        prepared = examine(rows, period, policy, profile, filings_of=timeline.rows_of).prepared()
    except UnusablePeriodError as error:
        raise UnusablePeriodError(f"{period}: {error}", error.findings) from None
    if prepared.quality.incomplete and not accept:
        why = next(one for one in prepared.quality.findings if one.code == "incomplete").message
        raise InputError(
            f"{sources}: {period} is incomplete: {why}{'.' * (not why.endswith('?'))} To use it "
            "all the same, give --accept (in Python, accept=True). --period chooses another"
        )
    return replace(
        prepared, quality=prepared.quality.model_copy(update={"reading": reports.account})
    )


def _newest(periods: list[date]) -> tuple[date, tuple[Finding, ...]]:
    """A period far in the future is likely a mistyped year, and is used only for want of others."""
    last = date.today() + timedelta(days=FUTURE_DAYS)
    future = [day for day in periods if day > last]
    period = max((day for day in periods if day <= last), default=periods[0])
    if not future:
        return period, ()
    days = ", ".join(map(str, future[:5]))
    outcome = (
        f"{period} is used instead; --period chooses" if period <= last else "is the year mistyped?"
    )
    message = f"{days} is more than {FUTURE_DAYS} days in the future: {outcome}"
    warning = Finding(code="future_period", severity="warning", message=message, count=len(future))
    return period, (warning,)
