import gc
import os
from uuid import uuid4

import psycopg
import pytest
from hypothesis import HealthCheck, settings
from psycopg.conninfo import conninfo_to_dict

from riskgap.cli.main import main
from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.embedded import EmbeddedServer
from riskgap.storage.server.schema import upgrade
from tests.support.daemon import Daemon
from tests.support.store import Store

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
gc.set_threshold(50_000)  # the default spends a twentieth of the run on scanning the libraries


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """No test sees the developer's settings or store."""
    for name in list(os.environ):
        if name.startswith(("RISKGAP_", "PG")) and name != "RISKGAP_TESTS_NEED_TOOLS":
            monkeypatch.delenv(name)
    monkeypatch.setenv("RISKGAP_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("riskgap.jobs.running.retries.FIRST_REST", 0)
    yield
    EmbeddedServer(tmp_path / "home").stop()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    server = EmbeddedServer(tmp_path_factory.mktemp("server"))
    server.start()
    with psycopg.connect(server.url, autocommit=True) as connection:
        for setting in ("fsync", "full_page_writes", "autovacuum"):
            connection.execute(f"ALTER SYSTEM SET {setting} = off")
        connection.execute("SELECT pg_reload_conf()")
    yield server
    server.stop()


@pytest.fixture(scope="session")
def new_database(server):
    def create(template="template1"):
        name = f"test_{uuid4().hex}"
        with psycopg.connect(server.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return server.url.replace("/postgres?", f"/{name}?")

    return create


@pytest.fixture(scope="session")
def migrated(new_database):
    """The name of a database to copy, which is quicker than migrating."""
    url = new_database()
    engine = engine_for(url)
    upgrade(engine)
    engine.dispose()
    return conninfo_to_dict(url)["dbname"]


@pytest.fixture
def store(new_database, migrated, monkeypatch):
    """An empty, migrated store, which commands use too."""
    url = new_database(migrated)
    monkeypatch.setenv("RISKGAP_DATABASE_URL", url)
    engine = engine_for(url)
    yield Store(url, engine)
    engine.dispose()


@pytest.fixture
def daemon(tmp_path):
    """Starts real daemons, and ends those that are left."""
    started = []

    def start(*arguments, **settings):
        started.append(Daemon(tmp_path / f"daemon{len(started)}.log", arguments, settings))
        return started[-1]

    yield start
    for one in started:
        one.close()


@pytest.fixture
def cli(capfd, monkeypatch):
    """Runs the command in this process, and checks its exit code."""

    def run(*arguments, code=0):
        capfd.readouterr()
        monkeypatch.setattr("sys.argv", ["riskgap", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        output = capfd.readouterr()
        assert (ended.value.code or 0) == code, output.err
        return output

    return run


@pytest.fixture
def status_text(cli):
    """What `status --details` prints, with its wrapped lines joined again."""
    return lambda: " ".join(cli("status", "--details").out.split())
