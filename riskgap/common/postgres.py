"""What the store and warehouses share: opening a connection, and wording its failures."""

import os
import re

import psycopg
from psycopg.conninfo import conninfo_to_dict

from riskgap.common.redaction import redacted
from riskgap.errors import InputError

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
# Whatever the server or the role has set. For each transaction, since a pooler shares sessions
# and refuses such options at the start of one.
FORMATS = (
    "SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL IntervalStyle = postgres; "
    "SET LOCAL extra_float_digits = 3; SET LOCAL standard_conforming_strings = on; "
    "SET LOCAL array_nulls = on"
)
LONGEST_REASON = 500  # characters
# An @ after another, or after a slash: libpq then takes part of a password for a host, a port or
# a database, and its errors quote those.
_RAW_PASSWORD = re.compile(r"postgres(ql)?://[^:/]*:([^/@]*@[^?]*|[^/@]*/.*)@", re.DOTALL)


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


def connect(url: str, is_the_store: bool = True) -> psycopg.Connection:
    """A password that the environment gives is the store's, and goes to no other server."""
    parameters = {**DEFAULTS, **conninfo_to_dict(libpq_url(url))}
    has_own_service = "service" in parameters and "PGPASSWORD" not in os.environ
    if not (is_the_store or has_own_service):
        parameters.setdefault("password", "")  # libpq then looks only in the password file
    try:
        # Prepared statements would break behind a pooler in transaction mode.
        return psycopg.connect(prepare_threshold=None, **parameters)  # type: ignore[arg-type]
    except psycopg.Error:
        if not _RAW_PASSWORD.match(libpq_url(url)):
            raise
    raise psycopg.OperationalError(
        "cannot connect, and the cause is withheld because it may quote the password. "
        "In a URL's user or password, write / as %2F and @ as %40"
    )


def reason_of(error: BaseException) -> str:
    """The first line of a database error, without secrets or row contents."""
    lines = str(getattr(error, "orig", None) or error).strip().splitlines()
    # Cut twice: a secret must be hidden whole, but a huge line need not be searched.
    first = lines[0][: 4 * LONGEST_REASON] if lines else type(error).__name__
    return redacted(first)[:LONGEST_REASON]


def refuses_writes(error: BaseException) -> bool:
    """Whether a server that answers has refused a write: it is read-only, full, or denies it."""
    errors = psycopg.errors
    refusals = errors.ReadOnlySqlTransaction, errors.InsufficientPrivilege, errors.DiskFull
    return isinstance(getattr(error, "orig", error), refusals)
