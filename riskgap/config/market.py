"""One market's settings, and the flat keys that users write them by."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, Field, SecretStr

from riskgap.benchmark.options import SolveOptions
from riskgap.common.names import split_list
from riskgap.config.files import FILE_KEYS, REPEATABLE, flattened, read_options
from riskgap.config.scenarios import Scenarios
from riskgap.config.section import Section, validated
from riskgap.config.thresholds import Thresholds
from riskgap.errors import InputError
from riskgap.intake.policy import Policy
from riskgap.intake.tables.read_options import ReadOptions


class Warehouse(Section):
    url: SecretStr
    banks_query: str
    exposures_query: str | None = None
    poll_interval: float = Field(300, gt=0)
    quiet_time: float = Field(10, ge=0)
    timeout: float = Field(300, gt=0, lt=1e6)
    retention_days: int | None = Field(None, gt=0, le=36_500)


class MarketSettings(Section):
    options: SolveOptions = SolveOptions()
    policy: Policy = Policy()
    thresholds: Thresholds = Thresholds()
    files: ReadOptions = ReadOptions()
    within_limits: bool | None = None  # unless it is set, on in the daemon and off elsewhere
    improve_limit: float = Field(1800, ge=0)
    bank_series: int = Field(1000, ge=0)
    scenarios: Scenarios = Field(default_factory=dict)
    warehouse: Warehouse | None = None


_GROUPS: dict[str, type[BaseModel]] = {
    "options": SolveOptions,
    "policy": Policy,
    "thresholds": Thresholds,
}
MARKET_KEYS = {
    "within_limits",
    "improve_limit",
    "bank_series",
    *FILE_KEYS,
    *(key for group in _GROUPS.values() for key in group.model_fields),
}


def market_settings(values: Mapping[str, Any], where: str = "") -> MarketSettings:
    """From the flat keys that users write."""
    rest = flattened(values, where)
    files = read_options({key: rest.pop(key) for key in FILE_KEYS if key in rest}, where)
    if rest.get("reporting_threshold") is not None and "seed" in rest:
        rest.setdefault("estimate_seed", rest["seed"])
    groups = {
        name: validated(group, {k: rest.pop(k) for k in group.model_fields if k in rest}, where)
        for name, group in _GROUPS.items()
    }
    return validated(MarketSettings, groups | rest, where).model_copy(update={"files": files})


def assigned(assignments: Iterable[str]) -> dict[str, Any]:
    """From `--set NAME=VALUE`. The value "none" lifts a setting that has no default."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        name = name.replace("-", "_")
        if not equals:
            raise InputError(f"--set {assignment!r}: write NAME=VALUE, as in bad_rows=exclude")
        if name not in MARKET_KEYS:
            near = "".join(
                f". Did you mean {key}?" for key in get_close_matches(name, MARKET_KEYS, 1)
            )
            raise InputError(f"--set {name}: that is not a market's setting{near}")
        value = re.sub(r"""^(["'])((?:(?!\1).)*)\1$""", r"\2", value)
        if name in REPEATABLE:
            values.setdefault(name, []).extend(split_list(value) if value[:1] == "[" else [value])
        else:
            values[name] = None if value.lower() == "none" else value
    return values
