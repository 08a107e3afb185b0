import pytest

from riskgap.config import load_settings
from riskgap.config.daemon import DAEMON_KEYS
from riskgap.config.market import MARKET_KEYS, Warehouse
from riskgap.errors import InputError
from tests.support.tools import ROOT


def test_flags_come_before_variables_before_a_markets_table_before_the_file(tmp_path, monkeypatch):
    (tmp_path / "riskgap.toml").write_text(
        "time_limit = 1\nseed = 1\nwarning = 0.1\ntop = 11\n"
        "[markets.at]\ntime_limit = 2\nseed = 2\nwarning = 0.2\n"
    )
    monkeypatch.setenv("RISKGAP_TIME_LIMIT", "3")
    monkeypatch.setenv("RISKGAP_SEED", "3")
    settings = load_settings(time_limit=4, seed=None)
    at = settings.market("at")
    assert (at.options.time_limit, at.options.seed, at.thresholds.warning, at.policy.top) == (
        4,
        3,
        0.2,
        11,
    )
    assert settings.market("other").thresholds.warning == 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tme_limit = 1", "'tme_limit' is not a setting"),
        ("[markets.at]\nlisten = 'x'", r"listen in \[markets.at\].*is not a setting"),
        ("warning = 50", "warning.*less than or equal to 1"),
        ("warning = 0.8", "must not be above critical"),
        ("[markets.at.files]\nseed = 1", r"files.seed in \[markets.at\].*not a reading option"),
        ("[markets.at]\nmatrix = 'rows'", r"matrix in \[markets.at\].*lender-rows"),
        ("scale = {name = 2}", "--scale name=2: OURS is one of amount"),
        ("time_zone = 'Vienna'", "Europe/Vienna"),
        ("improve_schedule = '0 25 * * *'", "improve_schedule.*has a bad hour"),
        ("improve_schedule = '0 0 1 * * *'", "needs five fields, and has 6"),
        ("improve_schedule = ''", "needs five fields"),
        ("verify_schedule = '@reboot'", "verify_schedule.*needs five fields"),
        ("verify_schedule = '0 0 30 2 *'", "bad day-of-month"),
        ("verify_schedule = '0 0 */31 2 1#5'", "never fires"),
        ("timezone = 'Vienna'", "timezone.*Europe/Vienna"),
        ("timezone = 'Europe'", "timezone.*Europe/Vienna"),
        ("[markets.at]\nimprove_limit = -1", r"improve_limit in \[markets.at\]"),
        ("markets = 3", "must be tables"),
        ("top = ", "not valid TOML.*line 1"),
        ("[markets.at.warehouse]\nurl = 'postgresql://a:hunter22secret@b/c'", "banks_query"),
    ],
)
def test_a_bad_setting_is_named_without_its_value(tmp_path, text, message):
    (tmp_path / "riskgap.toml").write_text(text + "\n")
    with pytest.raises(InputError, match=message) as error:
        load_settings()
    assert "hunter22secret" not in str(error.value)


def test_reading_options_add_up_from_the_file_the_market_and_the_flags(tmp_path):
    (tmp_path / "riskgap.toml").write_text(
        'decimal = "comma"\nmap = "bank=ID,equity=CET1"\n[markets.at]\nignore = "Group"\n'
        '[markets.at.files]\nmap = {equity = "T1+T2"}\nscale = {amount = 0.001}\n'
    )
    flags = {"where": ["M=stock"], "ignore": ["Unit"], "set": ["top=3", "decimal=point"]}
    at = load_settings(**flags).market("at")
    assert at.files.columns == {"bank": ["ID"], "equity": ["T1+T2"]}
    assert (at.files.where, at.files.scale) == ({"M": ["stock"]}, {"amount": 0.001})
    assert (at.files.ignore, at.files.decimal, at.policy.top) == (["Group", "Unit"], "point", 3)
    with pytest.raises(InputError, match="Did you mean bad_rows"):
        load_settings(set=["bad_row=exclude"])


def test_schedules_can_be_switched_off_and_each_market_has_its_improve_limit(tmp_path, monkeypatch):
    (tmp_path / "riskgap.toml").write_text(
        "improve_schedule = 'none'\n[markets.at]\nimprove_limit = 60\n"
    )
    monkeypatch.setenv("RISKGAP_VERIFY_SCHEDULE", "None")
    settings = load_settings()
    assert (settings.improve_schedule, settings.verify_schedule) == (None, None)
    assert [settings.market(name).improve_limit for name in ("at", "other")] == [60, 1800]


def test_every_setting_is_in_the_manual():
    manual = "".join(page.read_text() for page in (ROOT / "docs/reference").glob("*.md"))
    assert [
        key
        for key in {*DAEMON_KEYS, *MARKET_KEYS, *Warehouse.model_fields}
        if f"`{key}`" not in manual
    ] == []
