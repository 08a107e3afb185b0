"""Whether a network leaves every bank's business unchanged."""

import numpy as np

from riskgap.risk.arrays import Floats
from riskgap.risk.limits import Limits
from riskgap.risk.market import Market
from riskgap.risk.network import Network

TOLERANCE = 1e-6  # of the bank's own total


def faults(
    market: Market,
    network: Network,
    *,
    credit_risk_constraint: bool = True,
    limits: Limits | None = None,
    exposure_limit: float | None = None,
) -> list[str]:
    """The constraints that `network` breaks, in words. An empty list means feasible."""
    if network.size != market.size or (network.layer >= len(market.layers)).any():
        return ["the network belongs to another market"]
    if not (np.isfinite(network.amount) & (network.amount >= 0)).all():
        return ["an amount is negative or not finite"]
    found = ["a bank lends to itself"] if (network.borrower == network.lender).any() else []
    reported, rewired = _totals(market, market.network), _totals(market, network)
    for name in reported:
        if name == "credit risk" and not credit_risk_constraint:
            continue
        moved = np.abs(rewired[name] - reported[name]) > TOLERANCE * reported[name]
        if moved.any():
            first = int(moved.argmax())
            found.append(
                f"{name} of bank {market.banks[first % market.size]} is "
                f"{rewired[name][first]:.10g}, not {reported[name][first]:.10g}"
            )
    if limits := Limits(exposure_limit) if exposure_limit else limits:
        over = network.matrix() > limits.allowed(market) * (1 + TOLERANCE)
        found += [
            f"the loan from {market.banks[lender]} to {market.banks[borrower]} is over the limit"
            for borrower, lender in np.argwhere(over)[:1]
        ]
    return found


def is_worse(rewired: float, actual: float) -> bool:
    """Of a figure. A rewired network keeps each total only to within the tolerance."""
    return rewired > actual * (1 + 10 * TOLERANCE)


def link_limits(market: Market, exposure_limit: float) -> Floats:
    """The most each link may carry: a share of the lender's equity, or its reported size."""
    return Limits(exposure_limit).allowed(market)


def _totals(market: Market, network: Network) -> dict[str, Floats]:
    offset, cells = network.layer * market.size, len(market.layers) * market.size
    at_risk = network.amount * market.credit_risk[network.borrower]
    sums = {
        "borrowing": (network.borrower, network.amount),
        "lending": (network.lender, network.amount),
        "credit risk": (network.lender, at_risk),
    }
    return {
        name: np.bincount(offset + bank, amount, cells).astype(np.float64)
        for name, (bank, amount) in sums.items()
    }
