"""The settings that say what a market's reports mean. They are stored with it, on the record."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel

from riskgap.config.section import validated
from riskgap.intake.policy import Policy
from riskgap.storage.names import is_of
from riskgap.storage.signature import Signature
from riskgap.storage.status import StatusSettings
from riskgap.storage.tables import market_policy


class PolicyChange(BaseModel):
    settings: dict[str, Any]  # all that have been given, up to and with this change
    made_by: str
    login: str
    created_at: datetime


def changes(connection: sa.Connection, market: str) -> list[PolicyChange]:
    """Oldest first."""
    query = market_policy.select().where(is_of(market_policy.c.market, market))
    rows = connection.execute(query.order_by(market_policy.c.id)).mappings()
    return [PolicyChange(**row) for row in rows]


def applied(connection: sa.Connection, market: str, settings: StatusSettings) -> StatusSettings:
    """With the market's policy. That of `settings` counts only where the store has none."""
    policy = _policy(_given(settings.policy) | _stored(connection, market))
    return settings.model_copy(update={"policy": policy})


def overridden(connection: sa.Connection, market: str, given: Policy) -> Policy:
    """The market's policy, with the settings that someone has set in `given`."""
    return _policy(_stored(connection, market) | _given(given))


def change(
    connection: sa.Connection, market: str, given: Policy, signature: Signature
) -> list[str]:
    """Store those that someone has set. Returns the names of those that now have another value.

    A trigger then has the market's periods examined again.
    """
    stored = _stored(connection, market)
    new = _given(after := _policy(stored | _given(given)))
    if new != stored:
        values = {"market": market, "settings": new, "made_by": signature.person}
        connection.execute(market_policy.insert(), values)
    before = _policy(stored)
    return [name for name in new if getattr(before, name) != getattr(after, name)]


def keep_new(connection: sa.Connection, market: str, given: Policy) -> None:
    """For a market that an ETL has brought: store the settings that it does not have yet."""
    if names := _given(given).keys():
        stored = _stored(connection, market)
        if names - stored.keys():
            change(connection, market, _policy(_given(given) | stored), Signature.of())


def only(policy: Policy, names: set[str]) -> Policy:
    """With no other setting counting as set."""
    return _policy({name: value for name, value in _given(policy).items() if name in names})


def _stored(connection: sa.Connection, market: str) -> dict[str, Any]:
    return next((one.settings for one in changes(connection, market)[-1:]), {})


def _given(policy: Policy) -> dict[str, Any]:
    given = {name: getattr(policy, name) for name in sorted(policy.model_fields_set)}
    return {name: [*value] if isinstance(value, tuple) else value for name, value in given.items()}


def _policy(given: dict[str, Any]) -> Policy:
    if given.get("reporting_threshold_amount") and not given.get("reporting_threshold"):
        given = given | {"reporting_threshold_amount": None}  # it goes with the threshold
    return validated(Policy, given)
