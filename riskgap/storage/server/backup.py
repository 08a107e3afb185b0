"""Dumping and restoring the store."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg

from riskgap.common.postgres import connect, reason_of
from riskgap.errors import InputError, RiskgapError
from riskgap.storage.server.programs import Target, fitting, run
from riskgap.storage.tables import SCHEMA


def back_up(url: str, path: Path) -> None:
    """The file appears whole or not at all, and only its owner may read it."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and a backup replaces nothing. Choose another name")
    target, has_store = _inspect(url)
    if not has_store:
        raise InputError("there is no store to back up. Check `home` and `database_url`")
    try:
        with TemporaryDirectory(dir=path.parent, prefix=".riskgap-backup-") as folder:
            draft = Path(folder, "dump")
            draft.touch(mode=0o600)
            flags = f"--schema={SCHEMA}", "--format=custom", f"--file={draft}"
            run(fitting("pg_dump", target)[0], *flags, target=target)
            draft.rename(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def restore(url: str, path: Path) -> None:
    """In one transaction, and never over a store."""
    target, has_store = _inspect(url)
    program, contents = _reader_of(path, target)
    if f" TABLE DATA {SCHEMA} alembic_version " not in contents:
        raise InputError(f"{path} is not a backup of a riskgap store")
    if has_store:
        raise InputError(
            "there is a store here already, and a restore replaces nothing. Use an empty database "
            "or a new `home`; or run `riskgap db stop`, and move the home's folder `postgres` away"
        )
    flags = "--no-owner", "--no-privileges", "--single-transaction"
    run(program, *flags, str(path.absolute()), target=target)


def _reader_of(path: Path, target: Target) -> tuple[Path, str]:
    """A `pg_restore` that fits both the server and the backup, and the backup's contents."""
    for program in fitting("pg_restore", target):
        try:
            return program, run(program, "--list", str(path.absolute()))
        except RiskgapError as error:
            reason = str(error)
    if "unsupported version" in reason:
        raise InputError(
            f"{path} was made by a newer pg_dump than any that fits this PostgreSQL "
            f"{target.version}. Restore it into a server of that version, with its client installed"
        )
    raise InputError(f"{path} is not a readable backup. {reason}")


def _inspect(url: str) -> tuple[Target, bool]:
    """The server, and whether it has a store."""
    try:
        with connect(url) as connection:
            found = connection.execute("SELECT FROM pg_namespace WHERE nspname = %s", [SCHEMA])
            version = connection.info.server_version // 10_000
            return Target(url, version, bool(connection.pgconn.ssl_in_use)), found.rowcount > 0
    except psycopg.Error as error:
        raise RiskgapError(f"the database failed: {reason_of(error)}") from None
