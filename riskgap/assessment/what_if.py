"""DebtRank before and after a change that is not stored."""

from collections.abc import Mapping
from datetime import date

import numpy as np
from pydantic import BaseModel

from riskgap.assessment.analysis.edited_market import Edit, Value, changed
from riskgap.assessment.period import Assessment
from riskgap.risk.measures import figures
from riskgap.risk.peak import peak_debtrank


class BankEffect(BaseModel):
    bank: str
    name: str | None
    before: float
    after: float


class WhatIf(BaseModel):
    period: date
    estimated: bool
    estimated_volume_share: float | None  # only where some loans are reported
    before: dict[str, float]
    after: dict[str, float]
    edits: list[Edit]
    banks: list[BankEffect]  # the most affected first


def what_if(
    assessment: Assessment,
    exposures: Mapping[tuple[str, str], Value] | None = None,
    equity: Mapping[str, Value] | None = None,
) -> WhatIf:
    market, before = assessment.input.market, assessment.figures["actual"]
    scenario, edits = changed(market, exposures or {}, equity or {})
    after, peak = figures(scenario), assessment.peaks.get("actual") or peak_debtrank(market)
    return WhatIf(
        period=assessment.input.period,
        estimated=assessment.input.quality.estimated,
        estimated_volume_share=assessment.input.quality.estimated_volume_share,
        before=before.totals() | {"peak_debtrank": peak},
        after=after.totals() | {"peak_debtrank": peak_debtrank(scenario)},
        edits=edits,
        banks=[
            BankEffect(
                bank=market.banks[n],
                name=assessment.input.names[n],
                before=before.debtrank[n],
                after=after.debtrank[n],
            )
            for n in np.argsort(-np.abs(after.debtrank - before.debtrank), kind="stable")
        ],
    )
