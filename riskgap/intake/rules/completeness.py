"""Whether a period is complete. Doubts about filings are weighed by their effect on the peak."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake.findings import DOUBTS, Finding, UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.reports import EXPOSURE_SCHEMA, Reports
from riskgap.intake.rules.continuity import filers, losses
from riskgap.intake.rules.continuity.filers import Doubts, Filer
from riskgap.intake.rules.continuity.profile import Filling, Profile, profile_of
from riskgap.intake.rules.decisions import Decisions, Shortfall
from riskgap.intake.rules.examined import Examined, examine_alone
from riskgap.intake.words import listed
from riskgap.risk.peak import peak_debtrank

FilingsOf = Callable[[date], Reports]  # the rows of an earlier period


def first_profile(own: Examined, rows: Reports, policy: Policy) -> Profile:
    return _profile(own, filers.filers_in(rows, own.filed.parties), {}, policy)


@dataclass(frozen=True)
class FilingsComparison:
    """One period's `rows` against the last complete period."""

    rows: Reports
    period: date
    policy: Policy
    previous: Profile
    decisions: Decisions
    filings_of: FilingsOf

    def of_usable(self, own: Examined) -> tuple[list[Finding], Profile]:
        """Its findings, of which one is `incomplete` if it is, and the profile for the next."""
        previous, policy, doubts = self.previous, self.policy, self._doubts
        before = {b: one for b, one in self._before.items() if b not in self._accepted.lenders}
        profile = _profile(own, filers.filers_in(self.rows, own.filed.parties), before, policy)
        whole = (self._stand_in if doubts else None) or own
        loss = losses.loss_in(whole.filed, self.period, previous, policy, self.decisions)
        is_early = own.filed.totals_only and previous.observed and not self._accepted.totals_only
        fault: str | None
        if is_early:
            fault = (
                f"it has only totals so far, and waits for its loans: {previous.period} had them"
            )
        else:
            fault = (self._effect(own) if doubts else None) or loss
        lacks = self._lacks(own, profile)
        found = self._lesser_findings(fault)
        if not fault:
            periods = min(previous.complete_periods + 1, filers.REGULAR)
            fuller = losses.fuller_than(profile, previous, self.decisions)
            return found, profile.model_copy(
                update=lacks | {"complete_periods": periods, "fuller": fuller}
            )
        count = max(len(doubts.awaited), 1)
        found.append(Finding(code="incomplete", severity="warning", message=fault, count=count))
        filling = self._filling(has_fault=bool(loss and not is_early))
        return found, previous.model_copy(update=lacks | {"filling": filling})

    def of_unusable(self, may_be_early: bool) -> tuple[list[Finding], Profile]:
        """As `of_usable`. The first banks to file give no market yet, and that is no fault."""
        missing = sorted(self._expected.keys() - self._lenders)
        lacks = {"shortfall": Shortfall(), "outstanding": tuple(missing), "left_out": ()}
        found, filling = [], None
        # Filers that the market does not know are more likely a fault in the codes.
        if may_be_early and self._doubts.awaited and self._now.keys() & self._before.keys():
            message, filling = self._doubts.in_words(self.previous.period), self._filling(False)
            count = len(self._doubts.awaited)
            found = [Finding(code="incomplete", severity="warning", message=message, count=count)]
        own = {"handed_on_by": self.period, "filling": filling}
        return found, self.previous.model_copy(update=lacks | own)

    @cached_property
    def _accepted(self) -> Shortfall:
        return self.decisions.accepted.get(self.period, losses.NOTHING_ACCEPTED)

    @cached_property
    def _successors(self) -> dict[str, str | None]:
        return self.decisions.successors(self.previous.filers, self.previous.period, self.period)

    @cached_property
    def _before(self) -> dict[str, Filer]:
        return filers.under_new_codes(self.previous.filers, self._successors)

    @cached_property
    def _now(self) -> dict[str, Filer]:
        return filers.filers_in(self.rows, self._before)

    @property
    def _lenders(self) -> set[str]:
        return {bank for bank, filer in self._now.items() if filer.lending is not None}

    @cached_property
    def _expected(self) -> dict[str, float]:
        return self.previous.lenders(self.period, self.decisions)

    @cached_property
    def _all_doubts(self) -> Doubts:
        return filers.doubts_of(self.rows, self._now, self._before, self.previous.complete_periods)

    @cached_property
    def _doubts(self) -> Doubts:
        """Those that no one has accepted."""
        doubts, accepted = self._all_doubts, self._accepted
        if accepted.balance_sheets is None:
            return Doubts(unit=doubts.unit)
        has_none = accepted.totals_only and not len(self.rows.exposures)
        return doubts.without(
            doubts.exposures if has_none else accepted.lenders, accepted.balance_sheets
        )

    @cached_property
    def _stand_in(self) -> Examined | None:
        """The period with the last filings of the banks in doubt, if that gives a market."""
        last = self._last_filings()
        rows = filers.with_last_filings(
            self.rows, last, self.period, self._doubts, self._successors
        )
        # Filings of two periods need not fit together as well as those of one.
        lenient: dict[str, object] = {"accepted_doubts": DOUBTS, "bad_rows": "exclude"}
        if self.policy.unknown_counterparties == "refuse":
            lenient["unknown_counterparties"] = "exclude"
        policy = self.policy.model_copy(update=lenient)
        with suppress(UnusablePeriodError):
            return examine_alone(rows, self.period, policy, self.previous.lending)
        return None

    @cached_property
    def _provisional_peak(self) -> float | None:
        stand_in = self._stand_in if self._doubts else None
        return peak_debtrank(stand_in.prepared.market) if stand_in else None

    def _last_filings(self) -> Reports:
        """Those of the last complete period. A silent lender's are those of its last new deal."""
        last, silent = self.filings_of(self.previous.period), defaultdict(list)
        for bank in self._doubts.exposures:
            if (day := self._before[bank].last_dealt) and day != self.previous.period:
                silent[day].append(bank)
        for day, banks in silent.items():
            now, then = (
                one.exposures.select(EXPOSURE_SCHEMA.names) for one in (last, self.filings_of(day))
            )
            is_theirs = pc.field("lender").isin(banks)
            last = replace(
                last, exposures=pa.concat_tables([now.filter(~is_theirs), then.filter(is_theirs)])
            )
        return last

    def _effect(self, own: Examined) -> str | None:
        """In words, if the doubts matter."""
        said, provisional = self._doubts.in_words(self.previous.period), self._provisional_peak
        # With many filings missing, the peak can come out the same by chance. But under a
        # reporting threshold, many a lender has no loan to list.
        unlisted = self._doubts.exposures if self.policy.reporting_threshold is None else {}
        doubted = len(self._doubts.banks | unlisted)
        if provisional is None or doubted > max(
            self.policy.incomplete_share * len(self._before), 1
        ):
            return said
        peak = peak_debtrank(own.prepared.market)
        if abs(provisional - peak) <= self.policy.incomplete_effect * min(provisional, peak):
            return None
        return (
            f"{said}. With the filings of {self.previous.period} in their place, the peak DebtRank "
            f"would be {provisional:.3g}, and not {peak:.3g}"
        )

    def _filling(self, has_fault: bool) -> Filling:
        awaited = self._doubts.awaited
        filed = {b for b, one in self._now.items() if one.lending is not None or not one.is_carried}
        return Filling(
            filed=tuple(sorted(filed - {*awaited})),
            awaited=tuple(awaited),
            provisional_peak_debtrank=self._provisional_peak,
            has_fault=has_fault or bool(self._doubts.jumps),
        )

    def _lacks(self, own: Examined, profile: Profile) -> dict[str, object]:
        """What the profile says of this period itself."""
        previous, accepted, doubts = self.previous, self._accepted, self._doubts
        missing = self._expected.keys() - profile.lending.keys() - {*accepted.lenders}
        once = previous.fuller.lenders(self.period, self.decisions) if previous.fuller else {}
        gone = once.keys() - profile.lending.keys() - {*accepted.lenders}
        shortfall = Shortfall(
            lenders=tuple(sorted({*missing, *gone, *doubts.exposures})),
            balance_sheets=tuple(sorted(doubts.banks)),
            excluded_share=profile.excluded_share,
            totals_only=own.filed.totals_only,
            unreported_share=losses.unreported(
                own.filed, self.period, previous, self.policy, self.decisions
            ),
        )
        return {
            "handed_on_by": self.period,
            "shortfall": shortfall,
            "outstanding": tuple(sorted(missing - self._lenders)),
            "left_out": tuple(sorted(missing & self._lenders)),
        }

    def _lesser_findings(self, fault: str | None) -> list[Finding]:
        found, doubts, then = [], self._doubts, self.previous.period
        if doubts.unit != 1:
            message = (
                f"the median bank's equity is {doubts.unit:.3g} times that of {then}: "
                "has the unit changed?"
            )
            found.append(Finding(code="unit_change", severity="warning", message=message))
        if fault:
            return found
        if doubts:
            most = f"{100 * self.policy.incomplete_effect:g}%"
            message = f"{doubts.in_words(then)}. That moves the peak DebtRank by under {most}"
            count = len(doubts.banks | doubts.exposures)
            found.append(
                Finding(
                    code="in_doubt",
                    severity="warning" if doubts.jumps else "note",
                    message=message,
                    count=count,
                )
            )
        if self.period in self.decisions.accepted:
            lacking = [bank for bank in self._accepted.lenders if bank not in self._lenders]
            message = "accepted as complete" + f", without {listed(lacking)}" * bool(lacking)
            found.append(Finding(code="accepted", severity="note", message=message))
        return found


def _profile(
    own: Examined, now: dict[str, Filer], before: dict[str, Filer], policy: Policy
) -> Profile:
    """Rows that are no bank's, such as those of totals, make no filer."""
    banks = own.filed.sheets.keys() | own.filed.lending().keys()
    counted = filers.counted_on(
        {bank: now[bank] for bank in sorted(banks & now.keys())}, before, own.period
    )
    return profile_of(own.filed, own.period, policy).model_copy(update={"filers": counted})
