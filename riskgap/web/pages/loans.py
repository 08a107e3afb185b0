"""One bank's loans, in the actual network beside the benchmark."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskgap.risk.arrays import Mask
from riskgap.web.pages.downloads import download_rows
from riskgap.web.pages.request import Served
from riskgap.web.pages.selection import Selection

_COLUMNS = ["lender", "borrower", "amount", "share_of_equity", "benchmark_amount", "layer"]


@dataclass(frozen=True)
class Loan:
    lender: str
    borrower: str
    layer: str  # empty where the layers are added
    amount: float
    share_of_equity: float  # the lender's
    benchmark_amount: float | None
    estimated: bool  # its amount is, even if that is zero


def loans_of(
    selection: Selection, bank: int, role: Literal["lender", "borrower"], layer: int | None = None
) -> list[Loan]:
    """Those of either network in which the bank has this role, by their actual amount."""
    market, amounts = selection.assessment.input.market, {}
    for name in selection.networks:
        links = selection.assessment.networks[name]
        own = links.select((getattr(links, role) == bank) & (layer is None or links.layer == layer))
        amounts[name] = own.borrowing if role == "lender" else own.lending
    actual, benchmark = amounts["actual"], amounts.get("benchmark")
    either = actual if benchmark is None else actual + benchmark
    reported = _reported(selection, bank, role)
    loans = []
    for other in np.lexsort((-either, -actual))[: np.count_nonzero(either)]:
        lender, borrower = (bank, other) if role == "lender" else (other, bank)
        loan = Loan(
            market.banks[lender],
            market.banks[borrower],
            "" if layer is None else market.layers[layer],
            float(actual[other]),
            float(actual[other] / market.equity[lender]),
            None if benchmark is None else float(benchmark[other]),
            not reported[other],
        )
        loans.append(loan)
    return loans


def loans_csv(selection: Selection, bank: int) -> Served:
    """A loan that only the benchmark has, or that is estimated, is not `reported`."""
    rows = [
        vars(loan) | {"reported": bool(loan.amount) and not loan.estimated}
        for layer in range(len(selection.assessment.input.market.layers))
        for role in ("borrower", "lender")
        for loan in loans_of(selection, bank, role, layer)
    ]
    return download_rows(selection, "loans", rows, [*_COLUMNS, "reported"])


def _reported(selection: Selection, bank: int, role: Literal["lender", "borrower"]) -> Mask:
    """For each counterparty, whether the reports give the amount, be it zero."""
    prepared = selection.assessment.input
    if (listed := prepared.market.listed) is None:
        return np.full(prepared.market.size, not prepared.quality.estimated)
    own = listed.select(getattr(listed, role) == bank)
    return (own.borrowing if role == "lender" else own.lending) > 0
