"""The banks in scope under a reporting threshold, and what is to be estimated among them."""

from math import fsum

from riskgap.intake.policy import Policy
from riskgap.intake.prepared import Quality
from riskgap.intake.rules.estimate import refuse_too_many
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.rules.scope import keep_largest
from riskgap.intake.rules.threshold.outsiders import Outsiders
from riskgap.intake.rules.threshold.remainders import spread_remainders


def scope_with_remainders(ledger: Ledger, outsiders: Outsiders, policy: Policy) -> Quality:
    """Applies `top`. Totals include the banks that it leaves out, so their part is taken off."""
    top = policy.top
    refuse_too_many(ledger, min(len(ledger.sheets), top or len(ledger.sheets)))
    spread = spread_remainders(ledger, outsiders, policy)
    assets, lending = keep_largest(ledger, top, spread.volume) if top else (None, None)
    remainders = spread.among(sorted(ledger.sheets))
    if not (unlisted := fsum(remainders.lending)):
        if ledger.totals_only:
            message = "the interbank totals leave no loans to estimate"
            ledger.find("no_exposures", "refused", message, 1)
        return Quality(asset_coverage=assets, lending_coverage=lending)
    share = unlisted / (unlisted + float(ledger.amount.sum()))
    message = (
        f"{share:.1%} of the volume is estimated from the totals, as loans under "
        f"{policy.threshold_in_words}"
    )
    if ledger.totals_only:
        message += ". No loan is listed: are the returns still to come?"
    ledger.find("estimated", "warning" if ledger.totals_only else "note", message, 1, unlisted)
    return Quality(
        estimated=True,
        links="partly_estimated",
        asset_coverage=assets,
        lending_coverage=lending,
        estimated_volume_share=share,
        remainders=remainders,
    )
