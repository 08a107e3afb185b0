"""What a page is asked, and what it answers."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

from riskgap.common.writing import csv_text
from riskgap.errors import InputError
from riskgap.storage.queries.watch import Health
from riskgap.web.markup.rendering import render


@dataclass(frozen=True)
class Request:
    page: str  # its path, without the slash
    query: tuple[tuple[str, str], ...] = ()
    health: Health | None = None

    def all(self, name: str) -> list[str]:
        return [value for key, value in self.query if key == name]

    def get(self, name: str) -> str:
        """Empty if it is not given."""
        return (self.all(name) or [""])[-1]

    @property
    def period(self) -> date | None:
        try:
            return date.fromisoformat(self.get("period")) if self.get("period") else None
        except ValueError:
            given = self.get("period")[:60]
            raise InputError(f"period: {given!r} is not a date such as 2024-12-31") from None

    @property
    def wants_csv(self) -> bool:
        return self.get("format") == "csv"


@dataclass(frozen=True)
class Served:
    body: bytes
    status: int = 200
    file_name: str | None = None  # of a CSV file

    @classmethod
    def html(cls, template: str, status: int = 200, /, **context: Any) -> "Served":
        return cls(render(template, **context).encode(errors="replace"), status)

    @classmethod
    def csv(cls, name: str, text: str) -> "Served":
        """Excel takes the file for UTF-8 only with its byte order mark."""
        return cls(text.encode("utf-8-sig"), file_name=re.sub(r"\W+", "-", name) + ".csv")

    @classmethod
    def notice(cls, reason: str, status: int) -> "Served":
        return cls.html("notice.html", status, notice=reason, status=status)


def table_text(rows: list[dict[str, Any]], header: list[str] | None = None) -> str:
    """Truth values are spelt as in the project's other files."""
    spelt = (
        {key: str(v).lower() if isinstance(v, bool) else v for key, v in row.items()}
        for row in rows
    )
    return csv_text(spelt, header)
