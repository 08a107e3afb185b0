"""What the pages read from the views, beyond whole assessments."""

from collections import defaultdict
from datetime import date

import sqlalchemy as sa
from pydantic import BaseModel

from riskgap.stress.scenario import Scenario


class BankPeriod(BaseModel):
    period: date
    bank: str  # its code then
    name: str | None
    present_bank: str
    equity: float
    debtrank: float
    benchmark_debtrank: float | None
    debtrank2: float
    benchmark_debtrank2: float | None
    estimated: bool
    incomplete: bool


class ScenarioInPeriod(BaseModel):
    scenario: str
    definition: Scenario
    failures: int | None
    failed_banks: list[str] | None
    share_of_equity_lost: float | None
    error: str | None


def scenario_runs(connection: sa.Connection, market: str, period: date) -> list[ScenarioInPeriod]:
    query = sa.text(
        "SELECT * FROM riskgap.scenario_history "
        "WHERE market = :market AND period = :period ORDER BY scenario"
    )
    rows = connection.execute(query, {"market": market, "period": period}).mappings()
    return [ScenarioInPeriod(**row) for row in rows]


def bank_periods(
    connection: sa.Connection, market: str, bank: str, periods: list[date], shown: date
) -> list[BankPeriod]:
    """The bank, its predecessors and its successors, oldest first.

    A code may have served several banks. The one meant has it in `shown`, or had it last.
    """
    query = """
        WITH kin AS (
            SELECT bank, present_bank FROM riskgap.lineage WHERE market = :market
        ), found AS MATERIALIZED (
            SELECT * FROM riskgap.bank_history
            WHERE market = :market AND period = ANY(:periods) AND bank = ANY(ARRAY(
                SELECT CAST(:bank AS text)
                UNION SELECT unnest(ARRAY[bank, present_bank]) FROM kin
                WHERE present_bank = :bank
                    OR present_bank IN (SELECT present_bank FROM kin WHERE bank = :bank)))
        )
        SELECT * FROM found WHERE present_bank = coalesce(
            (SELECT present_bank FROM found WHERE bank = :bank
             ORDER BY period > :shown, abs(period - :shown) LIMIT 1), :bank)
        ORDER BY period, bank
    """
    values = {"market": market, "bank": bank, "periods": periods, "shown": shown}
    return [BankPeriod(**row) for row in connection.execute(sa.text(query), values).mappings()]


def avoidable_shares(connection: sa.Connection, most: int) -> dict[str, list[tuple[date, float]]]:
    """Each market's last complete periods, under the settings of the newest."""
    query = """
        SELECT market, period, avoidable_share FROM (
            SELECT market, period, avoidable_share, row_number() OVER newest AS age,
                benchmark_settings IS NOT DISTINCT FROM first_value(benchmark_settings) OVER newest
                    AS alike
            FROM riskgap.period_history WHERE avoidable_share IS NOT NULL AND NOT incomplete
            WINDOW newest AS (PARTITION BY market ORDER BY period DESC)
        ) ranked WHERE alike AND age <= :most ORDER BY period
    """
    found = defaultdict(list)
    for market, period, ratio in connection.execute(sa.text(query), {"most": most}):
        found[market].append((period, ratio))
    return dict(found)


def levels(connection: sa.Connection, market: str, period: date) -> dict[str, float]:
    """The thresholds `warning` and `critical` that go with the period's gap, if any do."""
    query = sa.text(
        "SELECT warning, critical FROM riskgap.period_history JOIN riskgap.market_status "
        "USING (market) WHERE market = :market AND period = :period"
    )
    row = connection.execute(query, {"market": market, "period": period}).mappings().first()
    return dict(row or {})
