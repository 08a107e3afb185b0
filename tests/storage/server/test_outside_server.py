"""A server of the system's own, which demands TLS and a password."""

import os
import pwd
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

from riskgap.intake.warehouse import read_warehouse
from riskgap.storage.server import programs
from tests.support.markets import random_market, write_market
from tests.support.tools import certificate, free_port, program

PASSWORD = "the-store's-secret"


@pytest.fixture(scope="module")
def outside():
    """Its connection string, without the password."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    binaries = Path(debians[-1] if debians else program("initdb")).parent
    owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        tls = certificate(folder)
        (folder / "password").write_text(PASSWORD)
        (folder / "hba").write_text("hostssl all all 127.0.0.1/32 password\n")
        for path in (folder, *folder.iterdir()):
            path.chmod(0o700)
            os.chown(path, owner.pw_uid, owner.pw_gid)

        def run(name, *arguments):
            command = [binaries / name, "-D", folder / "data", *arguments]
            subprocess.run(command, user=owner.pw_uid, cwd=folder, check=True)

        run("initdb", "--no-sync", "-U", "owner", "-E", "UTF8", f"--pwfile={folder}/password")
        settings = (
            f"-p {port} -h 127.0.0.1 -k {folder} -c fsync=off -c hba_file={folder}/hba -c ssl=on "
            f"-c ssl_cert_file={tls['tls_certificate']} -c ssl_key_file={tls['tls_key']}"
        )
        run("pg_ctl", "start", "-l", folder / "log", "-o", settings)
        yield f"host=127.0.0.1 port={port} user=owner dbname=postgres"
        run("pg_ctl", "stop", "-m", "immediate")


def test_a_backup_and_its_restore_use_tls_or_say_what_to_install(
    outside, cli, monkeypatch, tmp_path
):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    monkeypatch.setenv("RISKGAP_DATABASE_URL", outside)
    cli("ingest", *write_market(tmp_path, random_market(0)))
    cli("db", "backup", "dump")
    with psycopg.connect(outside, autocommit=True) as connection:
        loans = connection.execute("TABLE riskgap.exposure").fetchall()
        connection.execute("DROP SCHEMA riskgap CASCADE")
        monkeypatch.setenv("RISKGAP_DATABASE_URL", f"{outside} sslmode=require")
        cli("db", "restore", "dump")
        assert connection.execute("TABLE riskgap.exposure").fetchall() == loans != []

    monkeypatch.setenv("RISKGAP_DATABASE_URL", outside)
    monkeypatch.setattr(programs, "_FOLDERS", ())
    for path in (tmp_path, programs.package_folder() / "pginstall/bin"):
        monkeypatch.setenv("PATH", str(path))
        assert "Install postgresql-client-" in cli("db", "backup", "again", code=1).err


@pytest.mark.parametrize(
    ("server", "dumps", "restores"),
    [(15, [15, 16], [15, 16]), (16, [16], [16, 15]), (18, [18], [18, 17, 16, 15])],
)
def test_a_program_fits_the_servers_version(monkeypatch, server, dumps, restores):
    monkeypatch.setattr(programs, "_installed", lambda *_: [15, 16, 17, 18])
    monkeypatch.setattr(programs, "_version", int)
    target = programs.Target("", server, uses_tls=True)
    assert programs.fitting("pg_dump", target) == dumps
    assert programs.fitting("pg_restore", target) == restores


def test_a_warehouse_gets_the_password_files_secret_and_never_the_environments(
    outside, monkeypatch, tmp_path
):
    query = "SELECT '2024-12-31' AS period, 'A' AS bank, 1 AS equity, 9 AS total_assets"
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    monkeypatch.setenv("PGPASSFILE", str(passwords := tmp_path / "pgpass"))
    with pytest.raises(psycopg.OperationalError, match="no password supplied"):
        read_warehouse(outside, query, None, 10)
    passwords.touch(0o600)
    passwords.write_text(f"127.0.0.1:*:*:owner:{PASSWORD}")
    monkeypatch.setenv("PGPASSWORD", "another server's")
    assert len(read_warehouse(outside, query, None, 10).reports.banks) == 1
