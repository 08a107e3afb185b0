"""What the store and warehouses share: opening a connection, and wording its failures."""

import re

import psycopg
from psycopg.conninfo import conninfo_to_dict

from riskgap.errors import InputError
from riskgap.redaction import redacted

# A dead network must show as an error within seconds, not as a hang. The URL may override these.
DEFAULTS = {
    "application_name": "riskgap",
    "client_encoding": "UTF8",
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}


def libpq_url(url: str) -> str:
    """The URL without a SQLAlchemy driver name. Raises InputError if libpq cannot read it."""
    url = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url)
    try:
        conninfo_to_dict(url)
    except psycopg.Error:  # its message would quote the URL, password and all
        raise InputError(
            "the database URL is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE"
        ) from None
    return url


def connect(url: str) -> psycopg.Connection:
    # Prepared statements would break behind a pooler in transaction mode.
    parameters = {**DEFAULTS, **conninfo_to_dict(libpq_url(url))}
    return psycopg.connect(prepare_threshold=None, **parameters)  # type: ignore[arg-type]


def reason_of(error: BaseException) -> str:
    """The first line of a database error, without secrets or row contents."""
    lines = str(getattr(error, "orig", None) or error).strip().splitlines()
    return redacted(lines[0] if lines else type(error).__name__)
