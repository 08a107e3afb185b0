"""Narrowing a market to its largest banks, as the paper does."""

from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.words import listed


def keep_largest(ledger: Ledger, top: int) -> tuple[float, float]:
    """Returns the shares of total assets and of lending that stay in scope."""
    if unsized := sorted(b for b, sheet in ledger.sheets.items() if sheet.total_assets is None):
        message = f"top ranks banks by total_assets, which is missing for {listed(unsized)}"
        ledger.find("missing_total_assets", "refused", message, len(unsized))
    assets = {bank: sheet.total_assets or 0.0 for bank, sheet in sorted(ledger.sheets.items())}
    largest = sorted(assets, key=lambda bank: -assets[bank])[:top]
    all_lending = sum(sorted(ledger.lending().values()))
    ledger.drop(ledger.loans_of(set(assets) - set(largest)))
    ledger.sheets = {bank: ledger.sheets[bank] for bank in largest}
    asset_share = _share(sum(assets[bank] for bank in largest), sum(assets.values()))
    lending_share = _share(sum(sorted(ledger.lending().values())), all_lending)
    message = (
        f"kept the largest {len(largest):,} of {len(assets):,} banks, with {asset_share:.1%} of "
        f"total assets and {lending_share:.1%} of lending"
    )
    ledger.find("top", "note", message, len(assets) - len(largest))
    return asset_share, lending_share


def _share(part: float, whole: float) -> float:
    return min(part / whole, 1.0) if whole else 1.0
