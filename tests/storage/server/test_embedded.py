import shutil
import stat
import subprocess

import psycopg
import pytest

from riskgap.storage.server.embedded import EmbeddedServer
from tests.support.daemon import is_gone
from tests.support.tools import POSTGRES, until


@pytest.mark.parametrize(
    "name", ["home", "a home, with a name " + "far too long for a socket " * 4]
)
def test_it_starts_in_a_private_folder_changes_no_permission_and_survives_a_crash(tmp_path, name):
    private = tmp_path / "private"
    private.mkdir(mode=0o700)
    server = EmbeddedServer(private / name)
    modes = {folder: folder.stat().st_mode for folder in (private, *private.parents)}
    try:
        assert (server.start(), server.start()) == (True, False)
        assert modes == {folder: folder.stat().st_mode for folder in modes}
        assert stat.S_IMODE((private / name / "postgres").stat().st_mode) == 0o700
        with psycopg.connect(server.url) as connection:
            connection.execute("CREATE TABLE kept AS SELECT 42")

        family = [server.process, *server.process.children()]
        family[0].kill()
        until(lambda: all(map(is_gone, family)))
        assert server.crashed
        assert server.start()
        with psycopg.connect(server.url) as connection:
            assert connection.execute("TABLE kept").fetchone() == (42,)
    finally:
        assert server.stop()
    assert (server.stop(), server.crashed) == (False, False)


def test_binaries_in_a_private_folder_work_too(tmp_path, monkeypatch):
    package = POSTGRES.parents[1]
    for part in (f"{package.name}/pginstall", f"{package.name}.libs"):
        shutil.copytree(package.parent / part, tmp_path / "site" / part)
    (tmp_path / "site" / package.name / "__init__.py").touch()
    (tmp_path / "site").chmod(0o700)
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert EmbeddedServer(tmp_path / "home").start()
    assert stat.S_IMODE((tmp_path / "site").stat().st_mode) == 0o700


def test_db_url_prints_what_psql_takes(cli):
    query = "SELECT count(*) FROM riskgap.exposure"
    command = [POSTGRES / "psql", "-XAtc", query, cli("db", "url").out.strip()]
    assert subprocess.check_output(command, text=True) == "0\n"
    assert "Stopped" in cli("db", "stop").out


def test_the_embedded_server_is_the_major_version_that_existing_stores_were_made_by(store):
    assert store.sql("SELECT current_setting('server_version_num')::int / 10000") == [(16,)]
