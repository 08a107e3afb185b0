"""Runs a scenario on a market. Whatever stops that is an InputError that gives the reason."""

import unicodedata
from collections.abc import Iterable

import numpy as np

from riskgap.errors import InputError
from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.market import Market
from riskgap.stress import balance_sheets
from riskgap.stress.balance_sheets import TotalAssets, banks_where, listed
from riskgap.stress.cascade import Cascade
from riskgap.stress.clearing import Clearing
from riskgap.stress.contagion import Contagion
from riskgap.stress.debtrank import DebtRank, DebtRank2
from riskgap.stress.each_alone import each_alone
from riskgap.stress.joint import joint
from riskgap.stress.results import EachAloneResult, JointResult, StressHeadline
from riskgap.stress.scenario import Scenario, SettingError

MOST_FAILED_LISTED = 100  # in an outcome


def run(
    market: Market, total_assets: TotalAssets, scenario: Scenario
) -> EachAloneResult | JointResult:
    """Run one stress test. `total_assets` are by bank, and some scenarios can do without them."""
    model, named, direct = _posed(market, total_assets, scenario)
    if scenario.each_alone:
        return each_alone(market, model)
    return joint(market, model, np.isin(np.arange(market.size), named), direct)


def outcome(market: Market, total_assets: TotalAssets, scenario: Scenario) -> StressHeadline:
    headline = run(market, total_assets, scenario).model_dump(
        include=set(StressHeadline.model_fields)
    )
    return StressHeadline(
        **headline | {"failed_banks": headline["failed_banks"][:MOST_FAILED_LISTED]}
    )


def check(market: Market, total_assets: TotalAssets, scenario: Scenario) -> None:
    """Raises what `run` would, on this or any feasible network, without the work."""
    _posed(market, total_assets, scenario)


def _posed(
    market: Market, total_assets: TotalAssets, scenario: Scenario
) -> tuple[Contagion, Indices, Floats]:
    named, direct = _places(market, scenario.fail, "fail"), np.zeros(market.size)
    if scenario.losses:
        np.add.at(direct, _places(market, scenario.losses, "losses"), [*scenario.losses.values()])
    if scenario.model == "clearing":
        assets, debts = balance_sheets.outside_assets_and_debts(market, total_assets, "clearing")
        direct += (scenario.shock or 0) * assets
        if (beyond := direct > assets * (1 + 1e-9)).any():
            raise InputError(
                "clearing takes losses from outside assets, and they exceed those at "
                + banks_where(market, beyond)
            )
        return Clearing(market, direct, assets, debts, **scenario.settings), named, direct
    if scenario.shock:
        direct += scenario.shock * balance_sheets.outside_assets(market, total_assets, "a shock")
    if scenario.model == "cascade":
        return Cascade(market, direct, **scenario.settings), named, direct
    measure = DebtRank if scenario.model == "debtrank" else DebtRank2
    return measure(market, direct, **scenario.settings), named, direct


def _places(market: Market, banks: Iterable[str], setting: str) -> Indices:
    position = {bank: place for place, bank in enumerate(market.banks)}
    # Identifiers from files are in composed form, which typed ones need not be.
    wanted = [b if b in position else unicodedata.normalize("NFC", b.strip()) for b in banks]
    if unknown := [bank for bank in wanted if bank not in position]:
        alike = [bank for bank in market.banks if _bare(bank) == _bare(unknown[0])]
        hint = f". Is {unknown[0]!r} meant to be {alike[0]!r}?" if alike else ""
        raise SettingError(f"{setting}: the market has no bank {listed(unknown)}{hint}", setting)
    return np.array([position[bank] for bank in wanted], dtype=np.int64)


def _bare(bank: str) -> str:
    return bank.casefold().removesuffix(".0").lstrip("0")
