"""The daemon's settings, with those of each market."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import platformdirs
from pydantic import Field, SecretStr, field_validator

from riskgap.config.crontab import Crontab
from riskgap.config.market import MarketSettings
from riskgap.config.section import Section


class Settings(Section):
    database_url: SecretStr | None = None
    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("riskgap"))
    listen: str = "127.0.0.1:19808"
    page_url: str | None = Field(None, pattern=r"^https?://[^\s?#@]+$", max_length=1000)
    token: SecretStr | None = None
    token_file: Path | None = None
    allow_unauthenticated: bool = False
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    poll_interval: float = Field(2, gt=0)
    quiet_time: float = Field(3, ge=0)
    lease_time: float = Field(12, ge=1, le=3600)
    improve_schedule: str | None = "0 1 * * *"
    verify_schedule: str | None = "0 4 * * 0"
    timezone: str = "UTC"
    parallel_measurements: int = Field(4, ge=1)
    measurement_time_limit: float = Field(1800, gt=0)
    measurement_memory_mb: int = Field(8192, gt=0)
    parallel_solves: int = Field(1, ge=1)
    solve_attempts: int = Field(3, ge=1)
    solver_grace: float = Field(90, ge=0)
    solver_memory_mb: int = Field(8192, gt=0)
    dask_scheduler: str | None = None
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    defaults: MarketSettings = MarketSettings()
    markets: Mapping[str, MarketSettings] = {}

    @field_validator("improve_schedule", "verify_schedule")
    @classmethod
    def _is_a_crontab_line(cls, line: str | None) -> str | None:
        if line is None or line.strip().lower() == "none":
            return None
        crontab = Crontab(" ".join(line.split()))
        crontab.after(datetime.now(UTC))
        return crontab.line

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not known. Write it like Europe/Vienna or UTC") from None
        return name

    @property
    def page_address(self) -> str:
        """Where people reach the page, with no slash at the end."""
        host, _, port = self.listen.rpartition(":")
        host = "localhost" if host in ("", "0.0.0.0", "[::]") else host
        ours = f"http{'s' * bool(self.tls_certificate)}://{host}:{port}"
        return (self.page_url or ours).rstrip("/")

    def market(self, name: str) -> MarketSettings:
        return self.markets.get(name, self.defaults)

    def tables(self, renames: Mapping[str, str]) -> dict[str, str]:
        """The config's table for each market, by the market's present name.

        A renamed market keeps the table of its former name, until it has one of its own.
        """
        former = {renames[name]: name for name in self.markets if name in renames}
        return former | {name: name for name in self.markets if name not in renames}

    def solves_within_limits(self, market: str) -> bool:
        """The daemon does, unless that is switched off."""
        return self.market(market).within_limits is not False

    def after_renames(self, renames: Mapping[str, str]) -> "Settings":
        markets = {name: self.markets[table] for name, table in self.tables(renames).items()}
        return self.model_copy(update={"markets": markets})


DAEMON_KEYS = set(Settings.model_fields) - {"defaults", "markets"}
