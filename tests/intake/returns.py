"""Markets as large-exposure returns show them: the large loans, and each bank's totals."""

from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import examine
from tests.support.markets import Q4, reports_of

POLICY = Policy(reporting_threshold=0.1)


def returns_of(market, threshold=0.1):
    """The banks and loans that `reports_of` takes."""
    links, banks = market.network, market.banks
    sheets = [
        (bank, equity, {"total_assets": risk * equity} | totals(lent, owed))
        for bank, equity, risk, lent, owed in zip(
            banks, market.equity, market.credit_risk, links.lending, links.borrowing, strict=True
        )
    ]
    large = links.matrix() >= threshold * market.equity
    loans = [
        (banks[lender], banks[borrower], amount, market.layers[layer])
        for layer, borrower, lender, amount in zip(*links.columns, strict=True)
        if large[borrower, lender]
    ]
    return sheets, loans


def totals(lent, owed):
    return {"interbank_assets": lent, "interbank_liabilities": owed}


def examined(sheets, loans, period=Q4, previous=None, earlier=None, **policy):
    rules = POLICY.model_copy(update=policy)
    found = examine(reports_of(sheets, loans, period), period, rules, previous, filings_of=earlier)
    if found.error:
        raise found.error
    return found


def estimated(market, **policy):
    return examined(*returns_of(market), **policy).prepared()


def found(period, code):
    """The messages of its findings with that code."""
    return " ".join(one.message for one in period.quality.findings if one.code == code)
