"""The tables as queries see them. The migrations hold their constraints, triggers and reasons."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSON, JSONB

SCHEMA = "riskgap"
metadata = sa.MetaData(schema=SCHEMA)

Json, Time = JSONB(none_as_null=True), sa.DateTime(timezone=True)
Texts, Doubles, Integers = ARRAY(sa.Text), ARRAY(sa.Double), ARRAY(sa.Integer)


def _required(**kinds: Any) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _optional(**kinds: Any) -> list[sa.Column]:
    return [sa.Column(name, kind) for name, kind in kinds.items()]


def _id() -> sa.Column:
    return sa.Column("id", sa.BigInteger, sa.Identity(always=True), primary_key=True)


def _to(table: str) -> sa.ForeignKey:
    return sa.ForeignKey(f"{SCHEMA}.{table}.{'digest' if table == 'input' else 'id'}")


bank_report = sa.Table(
    "bank_report",
    metadata,
    *_required(market=sa.Text, period=sa.Date, bank=sa.Text, equity=sa.Double),
    *_optional(total_assets=sa.Double, credit_risk=sa.Double, total_liabilities=sa.Double),
    *_optional(name=sa.Text, group=sa.Text),
    *_optional(interbank_assets=sa.Double, interbank_liabilities=sa.Double),
    sa.PrimaryKeyConstraint("market", "period", "bank"),
)
exposure = sa.Table(
    "exposure",
    metadata,
    *_required(market=sa.Text, period=sa.Date, lender=sa.Text, borrower=sa.Text, amount=sa.Double),
    *_optional(layer=sa.Text),
    sa.Index("exposure_by_period", "market", "period"),
)
deal = sa.Table(
    "deal",
    metadata,
    *_required(market=sa.Text, start=sa.Date, lender=sa.Text, borrower=sa.Text, amount=sa.Double),
    *_optional(id=sa.Text, end=sa.Date, layer=sa.Text, load_id=sa.BigInteger),
    *_required(by_borrower=sa.Boolean),
    sa.Column("seq", sa.BigInteger, sa.Identity(), nullable=False),
    *_required(filer=sa.Text(collation="C"), longest=sa.Integer),
    sa.Index("deal_by_term", "market", "longest", "start"),
    sa.Index("deal_by_start", "market", "start", "filer"),
    sa.Index("deal_by_id", "market", "filer", "id", postgresql_where=sa.text("id IS NOT NULL")),
    sa.Index("deal_by_borrower", "market", "start", postgresql_where=sa.text("by_borrower")),
)
reaching_change = sa.Table(
    "reaching_change",
    metadata,
    _id(),
    *_required(market=sa.Text, of_deals=sa.Boolean, start=sa.Date, end=sa.Date),
)
deal_calendar = sa.Table(
    "deal_calendar",
    metadata,
    sa.Column("market", sa.Text, primary_key=True),
    *_required(frequency=sa.Text, first=sa.Date, last=sa.Date, starts=Json),
    *_optional(whole_from=sa.Date, due=sa.Date),
)
load = sa.Table(
    "load",
    metadata,
    _id(),
    *_required(market=sa.Text, made_by=sa.Text, login=sa.Text, created_at=Time, files=Json),
    *_optional(reason=sa.Text, undoes=_to("load")),
    sa.UniqueConstraint("undoes"),
)
load_part = sa.Table(
    "load_part",
    metadata,
    *_required(load_id=_to("load"), period=sa.Date, kind=sa.Text, owners=Texts),
    *_required(rows_written=sa.BigInteger, rows_replaced=sa.BigInteger, fingerprint=sa.Text),
    *_required(left_empty=sa.Boolean, replaced_remarks=Json),
    sa.PrimaryKeyConstraint("load_id", "period", "kind"),
    sa.Index("load_part_by_period", "period"),
)


def _replaced(reports: sa.Table, by: str = "load_id") -> sa.Table:
    """The rows of a report table that loads have replaced."""
    name = f"replaced_{reports.name}"
    columns = (sa.Column(one.name, one.type, nullable=one.nullable) for one in reports.c)
    load_id = sa.Column(by, sa.BigInteger, nullable=False)
    return sa.Table(name, metadata, load_id, *columns, sa.Index(f"{name}_by_load", by))


REPLACED = {table: _replaced(table) for table in (bank_report, exposure)}
replaced_deal = _replaced(deal, "replaced_by")
market_policy = sa.Table(
    "market_policy",
    metadata,
    _id(),
    *_required(market=sa.Text, settings=Json, made_by=sa.Text, login=sa.Text, created_at=Time),
)
report_change = sa.Table(
    "report_change",
    metadata,
    _id(),
    *_required(market=sa.Text, period=sa.Date, changed_at=Time),
    sa.Index("report_change_by_period", "market", "period"),
)
network = sa.Table(
    "network",
    metadata,
    _id(),
    *_required(digest=sa.Text, layer=Integers, borrower=Integers, lender=Integers, amount=Doubles),
    *_required(debtrank=Doubles, debtrank2=Doubles, direct_impact=Doubles),
    *_required(total_debtrank=sa.Double),
)
market_input = sa.Table(
    "input",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    *_required(banks=Texts, equity=Doubles, credit_risk=Doubles, layers=Texts),
    *_required(network_id=_to("network")),
    *_optional(unfloored_equity=Doubles, listed=ARRAY(sa.Boolean)),
)
measurement = sa.Table(
    "measurement",
    metadata,
    _id(),
    *_required(market=sa.Text, period=sa.Date, input_digest=_to("input"), names=Texts),
    *_required(policy=Json, quality=Json, version=sa.Text, created_at=Time),
    *_optional(peak_debtrank=sa.Double, total_assets=Doubles),
    sa.Index("measurement_by_period", "market", "period"),
)


def wholly_estimated(measured: sa.FromClause) -> sa.ColumnElement[bool]:
    """`Quality.wholly_estimated` of `measurement`, or of an alias of it."""
    quality = measured.c.quality
    partly = quality.contains({"links": "partly_estimated"})
    return quality["estimated"].as_boolean() & ~partly


solution = sa.Table(
    "solution",
    metadata,
    _id(),
    *_required(input_digest=_to("input"), options=Json, proof=Json, moves=Json, analysis=JSON),
    *_required(benchmark_id=_to("network"), milp_id=_to("network"), maximum_id=_to("network")),
    *_optional(started_from=_to("solution"), least_peak_id=_to("network"), totals=Json),
    *_optional(improves=_to("solution"), fitted_from=_to("solution"), extended_limit=sa.Double),
    *_required(version=sa.Text, method_version=sa.Integer, created_at=Time),
    sa.Index("solution_by_input", "input_digest"),
)
IS_CUT_SHORT = solution.c.proof.contains({"cut_short": True})
measurement_record = sa.Table(
    "measurement_record",
    metadata,
    *_required(measurement_id=_to("measurement"), document=Json),
    sa.PrimaryKeyConstraint("measurement_id"),
)
solution_record = sa.Table(
    "solution_record",
    metadata,
    *_required(solution_id=_to("solution"), document=Json),
    sa.PrimaryKeyConstraint("solution_id"),
)
assessment = sa.Table(
    "assessment",
    metadata,
    _id(),
    *_required(measurement_id=_to("measurement"), solution_id=_to("solution"), created_at=Time),
    sa.UniqueConstraint("measurement_id", "solution_id"),
    sa.Index("assessment_by_solution", "solution_id"),
)
remedy_search = sa.Table(
    "remedy_search",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    *_required(measurement_id=_to("measurement"), question=Json, asked_at=Time),
    *_optional(started_at=Time, answer=sa.Text, error=sa.Text),
)
solution_within_limits = sa.Table(
    "solution_within_limits",
    metadata,
    *_required(solution_id=_to("solution"), limited_id=_to("solution"), created_at=Time),
    sa.PrimaryKeyConstraint("solution_id"),
)
void_solution = sa.Table(
    "void_solution",
    metadata,
    *_required(solution_id=_to("solution"), created_at=Time),
    sa.PrimaryKeyConstraint("solution_id"),
)
improvement = sa.Table(
    "improvement",
    metadata,
    *_required(solution_id=_to("solution"), seconds=sa.Double, finished=sa.Boolean),
    *_optional(memory=sa.LargeBinary, last_round=sa.Uuid),
    sa.PrimaryKeyConstraint("solution_id"),
)
improvement_request = sa.Table("improvement_request", metadata, _id(), *_required(created_at=Time))
crossing = sa.Table(
    "crossing",
    metadata,
    _id(),
    *_required(market=sa.Text, period=sa.Date, assessment_id=_to("assessment")),
    *_required(from_level=sa.Text, to_level=sa.Text, created_at=Time),
    *_required(gap_ratio=sa.Double),
    *_optional(warning=sa.Double, critical=sa.Double, cause=sa.Text, avoidable_share=sa.Double),
    sa.Index("crossing_by_market", "market"),
)
verdict = sa.Table(
    "verdict",
    metadata,
    *_required(market=sa.Text, signal=sa.Text, period=sa.Date, series=sa.Text, measure=sa.Text),
    *_required(value=sa.Double, digest=sa.Text, search_gain=sa.Double, luck=sa.Double),
    *_optional(baseline=sa.Double, low=sa.Double, high=sa.Double, rise=sa.Double, since=sa.Date),
    *_required(baseline_periods=sa.Integer, periods_needed=sa.Integer, acknowledged=sa.Boolean),
    *_optional(memory=sa.Text),
    sa.PrimaryKeyConstraint("market", "signal", "period"),
)
unjudged = sa.Table(
    "unjudged",
    metadata,
    *_required(market=sa.Text, step=sa.Text, first=sa.Date, last=sa.Date),
    sa.PrimaryKeyConstraint("market", "step"),
)
episode = sa.Table(
    "episode",
    metadata,
    *_required(market=sa.Text, signal=sa.Text, since=sa.Date, document=Json),
    *_required(cause_key=sa.Text, awaits_cause=sa.Boolean),
    sa.PrimaryKeyConstraint("market", "signal", "since"),
    sa.Index("episode_unexplained", "market", postgresql_where=sa.text("awaits_cause")),
)
episode_cause = sa.Table(
    "episode_cause",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    *_required(text=sa.Text, details=Json, created_at=Time),
)
episode_event = sa.Table(
    "episode_event",
    metadata,
    _id(),
    *_required(market=sa.Text, signal=sa.Text, event=sa.Text, period=sa.Date, since=sa.Date),
    *_optional(rise=sa.Double, cause_key=sa.Text),
    *_required(created_at=Time),
    sa.Index("episode_event_by_market", "market"),
)
decision = sa.Table(
    "decision",
    metadata,
    _id(),
    *_required(market=sa.Text, kind=sa.Text, made_by=sa.Text, created_at=Time),
    *_optional(period=sa.Date, bank=sa.Text, successor=sa.Text, shortfall=Json, reason=sa.Text),
    *_optional(undoes=_to("decision"), signal=sa.Text, rise=sa.Double, person=sa.Text),
    sa.UniqueConstraint("undoes"),
    sa.Index("decision_by_market", "market"),
)
scenario_run = sa.Table(
    "scenario_run",
    metadata,
    _id(),
    *_required(measurement_id=_to("measurement"), name=sa.Text, scenario=Json, created_at=Time),
    *_optional(outcome=Json, error=sa.Text),
    sa.Index("scenario_run_by_measurement", "measurement_id"),
)
former_name = sa.Table(
    "former_name",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    *_required(market=sa.Text),
)
HAS_PROBLEM = """(state IN ('rejected', 'failed') OR findings @> '[{"code": "incomplete"}]')"""
period_state = sa.Table(
    "period_state",
    metadata,
    *_required(market=sa.Text, period=sa.Date, state=sa.Text, findings=Json, policy=Json),
    *_required(compared_with=sa.Text, solve_again=sa.Boolean),
    *_required(rules_version=sa.Integer, vanished=sa.Boolean, scenarios=Json),
    *_required(met_outage=sa.Boolean, first_seen_at=Time, had_sheets=sa.Boolean),
    *_optional(reason=sa.Text, profile=Json, complete_at=Time, sheets_from=sa.Date),
    *_optional(follows=sa.Date, had_loans=sa.Boolean, early=Json, judged_by=Json, breaches=Json),
    *_optional(measurement_id=_to("measurement"), assessment_id=_to("assessment")),
    sa.PrimaryKeyConstraint("market", "period"),
    sa.Index(
        "period_state_unsolved",
        "period",
        postgresql_where=sa.text("(state = 'measured' OR met_outage)"),
    ),
    sa.Index("period_state_by_assessment", "assessment_id"),
    sa.Index("period_state_problems", "market", postgresql_where=sa.text(HAS_PROBLEM)),
)
IS_INCOMPLETE = period_state.c.findings.contains([{"code": "incomplete"}])


def _requests(name: str) -> sa.Table:
    """The periods that await one kind of work."""
    return sa.Table(
        name,
        metadata,
        *_required(market=sa.Text, period=sa.Date, state=sa.Text, solve_again=sa.Boolean),
        *_required(met_outage=sa.Boolean),
        *_optional(reason=sa.Text),
        sa.PrimaryKeyConstraint("market", "period"),
        sa.ForeignKeyConstraint(
            ["market", "period"],
            [period_state.c.market, period_state.c.period],
            onupdate="CASCADE",
            ondelete="CASCADE",
        ),
    )


limited_solve, neighbour_check = _requests("limited_solve"), _requests("neighbour_check")
market_status = sa.Table(
    "market_status",
    metadata,
    sa.Column("market", sa.Text, primary_key=True),
    *_required(revision=sa.Uuid, status=Json, detector_version=sa.Integer),
    *_optional(settings=Json),
)
warehouse_state = sa.Table(
    "warehouse_state",
    metadata,
    sa.Column("market", sa.Text, primary_key=True),
    *_optional(read_at=Time, error=sa.Text),
    *_required(digests=Json, refused=Json),
)
lease = sa.Table(
    "lease",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    *_required(holder=sa.Text, expires_at=Time),
    *_optional(renewed_at=Time),
    sa.UniqueConstraint("holder"),
)
