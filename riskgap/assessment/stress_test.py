"""A stress test of one period, as the command, the route and the Python API all give it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from pydantic import BaseModel, Field

from riskgap.assessment.estimate_wording import volume_share
from riskgap.assessment.period import Assessment
from riskgap.assessment.wording import bank_named
from riskgap.common.writing import csv_text
from riskgap.errors import InputError
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.words import counted
from riskgap.policy.capital.placement import with_capital
from riskgap.risk.arrays import Floats
from riskgap.risk.network import Network
from riskgap.stress import engine
from riskgap.stress.balance_sheets import banks_where
from riskgap.stress.results import EachAloneResult, JointResult
from riskgap.stress.scenario import ModelName, Scenario

NO_REPORTED_EQUITY = (
    "this period was stored without the reported equity of its banks at or below zero. They count "
    "as solvent, so failures and losses may be understated. Run the test on the report files, or "
    "let the daemon measure the period again"
)


class _Context(BaseModel):
    period: date
    input_digest: str
    network: str
    estimated: bool
    estimated_volume_share: float | None = Field(None, exclude_if=lambda share: share is None)
    incomplete: bool
    added_equity: float | None = Field(None, exclude_if=lambda added: added is None)  # in all
    model: ModelName
    settings: dict[str, float]  # all that the model reads, defaults included
    fail: list[str]
    shock: float | None
    losses: dict[str, float] | None
    notes: list[str]


class EachAloneStress(EachAloneResult, _Context):
    """Each bank fails alone."""


class JointStress(JointResult, _Context):
    """The named banks, the shock and the losses strike together."""


Stress = EachAloneStress | JointStress


def stress(assessment: Assessment, scenario: Scenario, network: str = "actual") -> Stress:
    return stress_network(assessment.input, assessment.networks, scenario, network)


def stress_network(
    prepared: PreparedPeriod,
    networks: Mapping[str, Network],
    scenario: Scenario,
    network: str,
    added: Floats | None = None,
) -> Stress:
    """`added` is new equity for each bank, which it holds as outside assets."""
    if network not in networks:
        cause = "it is not solved" if len(networks) == 1 else f"it has {', '.join(networks)}"
        raise InputError(f"{prepared.period} has no network {network!r}: {cause}")
    tested = prepared if added is None else _with_capital(prepared, added)
    result = engine.run(tested.market.rewired(networks[network]), tested.total_assets, scenario)
    for bank, name in zip(result.banks, prepared.names, strict=True):
        bank.name = name  # type: ignore[attr-defined]
    context = _Context(
        period=prepared.period,
        input_digest=prepared.market.digest,
        network=network,
        estimated=prepared.quality.estimated,
        estimated_volume_share=prepared.quality.estimated_volume_share,
        added_equity=None if added is None else added.sum(),
        incomplete=prepared.quality.incomplete,
        settings=scenario.settings,
        notes=scenario.notes + insolvency_notes(prepared, scenario) + _caveats(prepared),
        **scenario.model_dump(include={"model", "fail", "shock", "losses"}),
    )
    if network == "benchmark" and networks[network] == prepared.market.network:
        context.notes.append("the benchmark is the actual network: the search found no safer one")
    kind = EachAloneStress if scenario.each_alone else JointStress
    return kind(**dict(context), **dict(result))


def headline(test: Stress) -> str:
    share = f"{test.share_of_equity_lost:.1%}"
    if isinstance(test, EachAloneStress):
        if not test.total_loss:
            return "With each bank struck alone, no other bank loses anything."
        name = next(one.name for one in test.banks if one.bank == test.worst_bank)
        return (
            f"With each bank struck alone, there {'is' if test.failures == 1 else 'are'} "
            f"{counted(test.failures, 'further failure')} in all. The costliest is "
            f"{bank_named(test.worst_bank, name)}, which takes {share} of the others' equity."
        )
    other = "other " if test.fail else ""
    failing = f"{counted(test.failures, f'{other}bank')} fail{'s' * (test.failures == 1)}"
    failing = failing if test.failures else f"no {other}bank fails"
    return f"{failing.capitalize()}, and the {other}banks lose {share} of their equity."


def stress_csv(test: Stress) -> str:
    """A row for each bank. Banks in a list are joined by semicolons."""
    context = {"period": test.period.isoformat(), "network": test.network, "model": test.model}
    marks = {mark: "true" for mark in ("estimated", "incomplete") if getattr(test, mark)}
    marks |= test.model_dump(include={"estimated_volume_share", "added_equity"})
    unused = {"owed", "paid"} if test.model != "clearing" else set()
    unused |= {"debtrank"} if test.debtrank is None else set()
    rows = (
        {k: _flat(v) for k, v in bank.model_dump(exclude=unused).items()} for bank in test.banks
    )
    return csv_text(context | row | marks for row in rows)


def insolvency_notes(prepared: PreparedPeriod, scenario: Scenario) -> list[str]:
    """How the test takes the banks that reported equity at or below zero."""
    market = prepared.market
    if prepared.has_failed_banks and prepared.policy.failed_banks == "exclude":
        return ["banks with equity at or below zero are left out, and so are the losses on them"]
    if scenario.model in ("debtrank", "debtrank2"):
        floored = prepared.lacks_reported_equity or (market.reported_equity <= 0).any()
        note = (
            "in this model a bank with equity at or below zero has the floor, and counts as "
            "solvent. The cascade and clearing use the reported equity"
        )
        return [note] if floored else []
    if prepared.lacks_reported_equity:
        return [NO_REPORTED_EQUITY]
    if not (insolvent := market.reported_equity < 0).any():
        return []
    note = f"negative equity means failure before any shock, at {banks_where(market, insolvent)}"
    return [note + ". Every run counts that, and all that follows from it" * scenario.each_alone]


def _with_capital(prepared: PreparedPeriod, added: Floats) -> PreparedPeriod:
    pairs = zip(prepared.total_assets, added.tolist(), strict=False)  # there may be no assets
    assets = tuple(None if total is None else total + more for total, more in pairs)
    return replace(prepared, market=with_capital(prepared.market, added), total_assets=assets)


def _caveats(prepared: PreparedPeriod) -> list[str]:
    share = prepared.quality.estimated_volume_share
    caveats = {
        "estimated": "the links are estimated, and a cascade depends on single large loans"
        if share is None
        else f"{volume_share(share)} of the volume is estimated, in loans under the threshold",
        "incomplete": "reports are missing, so these losses may be far too high or too low",
    }
    return [text for mark, text in caveats.items() if getattr(prepared.quality, mark)]


def _flat(value: Any) -> Any:
    if isinstance(value, list):
        return "; ".join(item["bank"] if isinstance(item, dict) else item for item in value)
    return str(value).lower() if isinstance(value, bool) else value
