"""The rules that one period must pass by itself, and the market that it then gives."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from riskgap.intake.estimation.entropy import maximum_entropy
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import PreparedPeriod, Quality
from riskgap.intake.reports import Reports
from riskgap.intake.rules.cleaning import clean
from riskgap.intake.rules.doubts import weighed
from riskgap.intake.rules.estimate import balanced_totals
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.rules.remarks import has_estimated_links
from riskgap.intake.rules.scope import keep_largest
from riskgap.intake.words import counted
from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.network import Network


@dataclass(frozen=True)
class Examined:
    """A period that has passed the rules. Building its market is a separate, dearer step."""

    period: date
    quality: Quality
    filed: Ledger  # before groups are consolidated
    _policy: Policy
    _ledger: Ledger
    _totals: tuple[Floats, Floats] | None
    _floored: dict[str, float]  # the reported equity of the banks that were given the floor

    @cached_property
    def prepared(self) -> PreparedPeriod:
        ledger = self._ledger
        banks = sorted(ledger.sheets)
        sheets = [ledger.sheets[bank] for bank in banks]
        risk = [
            (s.total_assets or 0) / s.equity if s.credit_risk is None else s.credit_risk
            for s in sheets
        ]
        layers = [""]
        if self._totals:
            network = maximum_entropy(*self._totals)
        else:
            real = ledger.amount > 0
            position = np.cumsum(ledger.among(ledger.sheets)) - 1
            used, layer = np.unique(ledger.layer[real], return_inverse=True)
            layers = [ledger.layers[index] for index in used] or layers
            if self.quality.remainders and layers[0]:  # totals name no layer
                layers, layer = ["", *layers], layer + 1
            ends = position[ledger.borrower[real]], position[ledger.lender[real]]
            network = Network.from_links(len(banks), *ends, ledger.amount[real], layer)
        equity = np.array([sheet.equity for sheet in sheets], dtype=float)
        unfloored = None
        if self._floored:
            reported = [self._floored.get(bank, ledger.sheets[bank].equity) for bank in banks]
            unfloored = np.array(reported, dtype=float)
        risks = np.array(risk, dtype=float)
        market = Market(tuple(banks), equity, risks, network, tuple(layers), unfloored)
        quality, policy = self.quality, self._policy
        if quality.remainders and policy.reporting_threshold:
            from riskgap.intake.estimation.typical import with_estimate  # it loads SciPy

            market, estimate = with_estimate(market, quality.remainders, policy)
            quality = quality.model_copy(update={"estimate": estimate})
        names = tuple(sheet.name for sheet in sheets)
        assets = tuple(sheet.total_assets for sheet in sheets)
        return PreparedPeriod(self.period, market, names, quality, policy, assets)


def examine_alone(
    reports: Reports, period: date, policy: Policy, earlier_banks: Collection[str]
) -> Examined:
    """Raises UnusablePeriodError with the reason."""
    cleaned = clean(reports, period, policy, earlier_banks)
    ledger, totals = cleaned.ledger, None
    if cleaned.outsiders:
        from riskgap.intake.rules.threshold.remainders import (
            scope_with_remainders,  # it loads SciPy
        )

        about = scope_with_remainders(ledger, cleaned.outsiders, policy)
    else:
        assets, lending = keep_largest(ledger, policy.top) if policy.top else (None, None)
        about = Quality(asset_coverage=assets, lending_coverage=lending)
    _refuse_unmeasurable(ledger)
    if ledger.totals_only and not cleaned.outsiders:
        totals = balanced_totals(ledger, sorted(ledger.sheets))
        about = about.model_copy(update={"estimated": True, "links": "totals_only"})
    if has_estimated_links(ledger, cleaned.remarks, policy):
        about = about.model_copy(update={"estimated": True, "links": "marked"})
    if oldest := min(reports.carried.values(), default=None):
        message = (
            f"{counted(len(reports.carried), 'balance sheet')} carried forward, the oldest from "
            f"{oldest}, which is {counted((period - oldest).days, 'day')} before"
        )
        ledger.find("carried_forward", "note", message, len(reports.carried))
    found = {
        "balance_sheets_from": oldest,
        "findings": weighed(ledger.findings, policy),
        "excluded_volume_share": ledger.share(ledger.excluded_volume),
    }
    quality = about.model_copy(update=found)
    return Examined(period, quality, cleaned.filed, policy, ledger, totals, cleaned.floored)


def _refuse_unmeasurable(ledger: Ledger) -> None:
    """Ratios to an equity this small would overflow."""
    for bank, sheet in ledger.sheets.items():
        if sheet.equity < 1e-30 * max(ledger.reported_volume, sheet.total_assets or 0):
            message = f"the equity of bank {bank!r} ({sheet.equity:g}) is too small to divide by"
            ledger.find("bad_balance_sheet", "refused", message, 1)
