import stat

from tests.support.markets import random_market, write_market


def test_what_a_command_writes_is_its_owners_alone(store, cli, tmp_path):
    files = write_market(tmp_path, random_market(0))
    cli("ingest", *files)
    store.settle()
    (tmp_path / "out").mkdir()
    (tmp_path / "out/report.html").touch(0o644)
    cli("analyse", *files, "--work-limit", 0.05, "--out", "out/analysed")
    cli("export", "--out", "out/exported")
    cli("report", "--out", "out/report.html")
    written = list((tmp_path / "out").rglob("*"))
    assert len(written) > 10
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in written} == {0}
