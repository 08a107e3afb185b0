"""Settings: flags first, then RISKGAP_* variables, then a TOML file. docs/configuration.md."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import platformdirs
from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, model_validator

from riskgap import redaction
from riskgap.benchmark.options import SolveOptions
from riskgap.errors import InputError
from riskgap.intake.policy import Policy

Model = TypeVar("Model", bound=BaseModel)


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Thresholds(_Section):
    warning: float = Field(0.5, ge=0, le=1)
    critical: float = Field(0.7, ge=0, le=1)
    rise: float = Field(0.05, gt=0)
    rising_periods: int = Field(3, ge=2)
    peak_excess: float = Field(0.15, gt=0)
    bank_excess_ratio: float = Field(5.0, gt=1)
    bank_excess_debtrank: float = Field(0.25, ge=0)
    overdue_days: int = Field(150, gt=0, lt=100_000)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.warning > self.critical:
            raise ValueError("warning must not be above critical")
        return self

    def level(self, gap_ratio: float) -> Literal["ok", "warning", "critical"]:
        if gap_ratio > self.critical:
            return "critical"
        return "warning" if gap_ratio > self.warning else "ok"

    def hides_risk(
        self, objective: str | None, gap_ratio: float | None, peak_gap_ratio: float | None
    ) -> bool:
        """Whether small loans hold the gap ratio far under the peak's, as the alert has it."""
        excess = (peak_gap_ratio or 0) - max(gap_ratio or 0, 0)
        return objective == "debtrank" and excess > self.peak_excess


class Warehouse(_Section):
    url: SecretStr
    banks_query: str
    exposures_query: str | None = None
    poll_interval: float = Field(300, gt=0)
    timeout: float = Field(300, gt=0, lt=1e6)


class MarketSettings(_Section):
    options: SolveOptions = SolveOptions()
    policy: Policy = Policy()
    thresholds: Thresholds = Thresholds()
    bank_series: int = Field(1000, ge=0)
    warehouse: Warehouse | None = None


class Settings(_Section):
    database_url: SecretStr | None = None
    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("riskgap"))
    listen: str = "127.0.0.1:19808"
    token: SecretStr | None = None
    token_file: Path | None = None
    allow_unauthenticated: bool = False
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    poll_interval: float = Field(5, gt=0)
    quiet_time: float = Field(3, ge=0)
    lease_time: float = Field(12, ge=1, le=3600)
    parallel_solves: int = Field(1, ge=1)
    solve_attempts: int = Field(3, ge=1)
    solver_grace: float = Field(90, ge=0)
    solver_memory_mb: int = Field(8192, gt=0)
    dask_scheduler: str | None = None
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    defaults: MarketSettings = MarketSettings()
    markets: Mapping[str, MarketSettings] = {}

    def market(self, name: str) -> MarketSettings:
        return self.markets.get(name, self.defaults)


_GROUPS: dict[str, type[BaseModel]] = {
    "options": SolveOptions,
    "policy": Policy,
    "thresholds": Thresholds,
}
MARKET_KEYS = {"bank_series", *(key for group in _GROUPS.values() for key in group.model_fields)}
DAEMON_KEYS = set(Settings.model_fields) - {"defaults", "markets"}


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """A flag that is None was not given."""
    variables = {key: os.environ.get(f"RISKGAP_{key.upper()}") for key in MARKET_KEYS | DAEMON_KEYS}
    above = {key: value for key, value in variables.items() if value}
    above |= {key: value for key, value in flags.items() if value is not None}
    path = config or _found_file(above.get("home"))
    file = _read(path) if path else {}
    sections = file.pop("markets", {})
    if not isinstance(sections, dict) or not all(isinstance(s, dict) for s in sections.values()):
        raise InputError(f"{path}: markets must be tables, such as [markets.austria]")
    if unknown := sorted(set(file) - MARKET_KEYS - DAEMON_KEYS):
        raise InputError(f"{path}: {unknown[0]!r} is not a setting")

    def of_market(section: dict[str, Any], where: str) -> MarketSettings:
        values = _among(file, MARKET_KEYS) | section | _among(above, MARKET_KEYS)
        return market_settings(values, where)

    origin = f" (flags, RISKGAP_* variables{f' or {path}' if path else ''})"
    markets = {
        name: of_market(section, f" in [markets.{name}] of {path}")
        for name, section in sections.items()
    }
    values = _among(file | above, DAEMON_KEYS)
    settings = validated(
        Settings, {**values, "defaults": of_market({}, origin), "markets": markets}, origin
    )
    for url in (settings.database_url, *(m.warehouse.url for m in markets.values() if m.warehouse)):
        redaction.remember_passwords(url.get_secret_value() if url else "")
    return settings


def market_settings(values: Mapping[str, Any], where: str = "") -> MarketSettings:
    """From the flat keys that users write."""
    rest = dict(values)
    groups = {
        name: validated(group, {k: rest.pop(k) for k in group.model_fields if k in rest}, where)
        for name, group in _GROUPS.items()
    }
    return validated(MarketSettings, groups | rest, where)


def validated(model: type[Model], values: Mapping[str, Any], where: str = "") -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # Pydantic's own text would quote the value, which may be a secret.
        first = error.errors()[0]
        cause = "is not a setting" if first["type"] == "extra_forbidden" else first["msg"]
        name = ".".join(map(str, first["loc"]))
        raise InputError(f"setting {name}{where}: {cause.removeprefix('Value error, ')}") from None


def _among(values: Mapping[str, Any], keys: set[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in keys}


def _found_file(home: str | Path | None) -> Path | None:
    if named := os.environ.get("RISKGAP_CONFIG"):
        return Path(named)
    folders = (Path(), Path(home or Settings().home))
    return next(
        (f / "riskgap.toml" for f in folders if os.access(f / "riskgap.toml", os.F_OK)), None
    )


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: not valid TOML in UTF-8 ({error})") from None
