"""One market's settings, and the flat keys that users write them by."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, Field

from riskgap.benchmark.options import SolveOptions
from riskgap.config.section import Section, validated
from riskgap.config.thresholds import Thresholds
from riskgap.config.warehouse import Warehouse
from riskgap.intake.policy import Policy


class MarketSettings(Section):
    options: SolveOptions = SolveOptions()
    policy: Policy = Policy()
    thresholds: Thresholds = Thresholds()
    bank_series: int = Field(1000, ge=0)
    warehouse: Warehouse | None = None


_GROUPS: dict[str, type[BaseModel]] = {
    "options": SolveOptions,
    "policy": Policy,
    "thresholds": Thresholds,
}
MARKET_KEYS = {"bank_series", *(key for group in _GROUPS.values() for key in group.model_fields)}


def market_settings(values: Mapping[str, Any], where: str = "") -> MarketSettings:
    """From the flat keys that users write."""
    rest = dict(values)
    groups = {
        name: validated(group, {k: rest.pop(k) for k in group.model_fields if k in rest}, where)
        for name, group in _GROUPS.items()
    }
    return validated(MarketSettings, groups | rest, where)
