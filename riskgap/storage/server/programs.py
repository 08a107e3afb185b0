"""Choosing and running a `pg_dump` or `pg_restore` that fits a server."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from psycopg.conninfo import conninfo_to_dict, make_conninfo

from riskgap.common.postgres import reason_of
from riskgap.errors import RiskgapError
from riskgap.storage.server.embedded import package_folder

Name = Literal["pg_dump", "pg_restore"]

# From this version on, the programs set `transaction_timeout`, which an older server refuses.
SETS_TIMEOUT = 17
# Debian's packages and PostgreSQL's own RPMs keep each version apart, off the PATH.
_FOLDERS = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin")


@dataclass(frozen=True)
class Target:
    """A server, as riskgap's own connection found it."""

    url: str
    version: int
    uses_tls: bool


def fitting(name: Name, target: Target) -> list[Path]:
    """Those nearest to the server's version come first. Raises RiskgapError if there is none."""
    versions = {path: _version(path) for path in _installed(name, target.uses_tls)}
    oldest = target.version if name == "pg_dump" else 1
    fit = [
        path
        for path, version in versions.items()
        if version >= oldest and (version < SETS_TIMEOUT or target.version >= SETS_TIMEOUT)
    ]
    if not fit:
        raise _missing(name, target)
    return sorted(fit, key=lambda path: abs(versions[path] - target.version))


def run(program: Path, *arguments: str, target: Target | None = None) -> str:
    command, environment = [str(program), "--no-password"], dict(os.environ)
    if target:
        parameters = {name: str(value) for name, value in conninfo_to_dict(target.url).items()}
        if password := parameters.pop("password", None):  # anyone can read a command line
            environment["PGPASSWORD"] = password
        mode = parameters.get("sslmode", environment.get("PGSSLMODE", ""))
        if target.uses_tls and not mode.startswith("verify") and "service" not in parameters:
            parameters["sslmode"] = "require"  # or a program without TLS would connect in clear
        command.append(f"--dbname={make_conninfo(**parameters)}")
    done = subprocess.run(
        [*command, *arguments], env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        if target and "SSL support is not compiled in" in done.stderr:
            raise _missing(program.name, target)
        raise RiskgapError(reason_of(OSError(done.stderr or f"{program.name} was ended")))
    return done.stdout


def _installed(name: Name, needs_tls: bool) -> Iterator[Path]:
    if on_path := shutil.which(name):
        yield Path(on_path)
    for folder in _FOLDERS:
        yield from sorted(Path("/").glob(f"{folder}/{name}"))
    if not needs_tls:  # the embedded server's programs are built without it
        yield from sorted(package_folder().glob(f"pginstall*/bin/{name}"))


def _version(program: Path) -> int:
    """0 if it does not run."""
    try:
        said = subprocess.run([program, "--version"], capture_output=True).stdout
    except OSError:
        return 0
    return int(found[1]) if (found := re.search(rb"\) (\d+)", said)) else 0


def _missing(name: str, target: Target) -> RiskgapError:
    return RiskgapError(
        f"the server is PostgreSQL {target.version}{' with TLS' * target.uses_tls}, and no {name} "
        f"here fits it. Install postgresql-client-{target.version}, or put its {name} on the PATH"
    )
