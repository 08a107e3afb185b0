"""DebtRank before and after a change that is not stored."""

from collections.abc import Mapping
from datetime import date

import numpy as np
from pydantic import BaseModel

from riskgap.analysis.scenario import Value, changed
from riskgap.assessment import Assessment
from riskgap.risk.measures import figures


class BankEffect(BaseModel):
    bank: str
    before: float
    after: float


class WhatIf(BaseModel):
    period: date
    estimated: bool
    before: dict[str, float]
    after: dict[str, float]
    banks: list[BankEffect]  # the most affected first


def what_if(
    assessment: Assessment,
    exposures: Mapping[tuple[str, str], Value] | None = None,
    equity: Mapping[str, Value] | None = None,
) -> WhatIf:
    market, before = assessment.input.market, assessment.figures["actual"]
    after = figures(changed(market, exposures or {}, equity or {}))
    return WhatIf(
        period=assessment.input.period,
        estimated=assessment.input.quality.estimated,
        before=before.totals(),
        after=after.totals(),
        banks=[
            BankEffect(bank=market.banks[n], before=before.debtrank[n], after=after.debtrank[n])
            for n in np.argsort(-np.abs(after.debtrank - before.debtrank), kind="stable")
        ],
    )
