"""Where a market's reports are copied from."""

from pydantic import Field, SecretStr

from riskgap.config.section import Section


class Warehouse(Section):
    url: SecretStr
    banks_query: str
    exposures_query: str | None = None
    poll_interval: float = Field(300, gt=0)
    quiet_time: float = Field(10, ge=0)
    timeout: float = Field(300, gt=0, lt=1e6)
    retention_days: int | None = Field(None, gt=0, le=36_500)
