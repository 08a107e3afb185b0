"""Every alert's firing case from rules.test.yml, again with scrapes that fail now and then."""

import re
import subprocess

import yaml

from tests.support.tools import ROOT, program

FOLDER = ROOT / "deploy/prometheus"
GROUPS = yaml.safe_load((FOLDER / "rules.yml").read_text())["groups"]
WAITS = {
    rule["alert"]: int(rule.get("for", "0m").removesuffix("m"))
    for group in GROUPS
    for rule in group["rules"]
    if "alert" in rule
}
STEADY = 6  # minutes for which an alert must fire without a break


def samples(notation):
    """One for each minute, from promtool's shorthand."""
    for word in str(notation).split():
        if word.startswith("_x"):
            yield from ["_"] * int(word[2:])
        elif run := re.fullmatch(r"(-?[\d.]+)(?:\+([\d.]+))?x(\d+)", word):
            yield from (float(run[1]) + n * float(run[2] or 0) for n in range(int(run[3]) + 1))
        else:
            yield word


def with_failures(series, frozen_at, end):
    """It keeps its value from `frozen_at` on. Every third scrape fails, and every fourth."""
    values = list(samples(series["values"]))[: frozen_at + 1]
    values += values[-1:] * (end + 1 - len(values))
    failed = 0 if series["series"].startswith("up{") else "stale"
    seen = (failed if t % 3 == 2 or t % 4 == 3 else value for t, value in enumerate(values))
    return series | {"values": " ".join(map(str, seen))}


def firing_cases():
    """The inputs, a minute, and the alerts that fire then. Each alert is in one case."""
    left = set(WAITS)
    # As text, or 0x4 would be read as a hexadecimal number.
    for test in yaml.load((FOLDER / "rules.test.yml").read_text(), yaml.BaseLoader)["tests"]:
        for check in (*test["promql_expr_test"], *test["alert_rule_test"]):
            names = left & set(re.findall(r"Riskgap\w+", str(check)))
            if names and (check.get("exp_samples") or check.get("exp_alerts")):
                left -= names
                yield test["input_series"], int(check.get("eval_time", "0m")[:-1]), sorted(names)
    assert not left


def promtool(folder, tests):
    suite = {"rule_files": [str(FOLDER / "rules.yml")], "evaluation_interval": "1m", "tests": tests}
    (folder / "suite.yml").write_text(yaml.safe_dump(suite))
    subprocess.run([program("promtool"), "test", "rules", folder / "suite.yml"], check=True)


def test_every_alert_fires_and_stays_on_though_half_the_scrapes_fail(tmp_path):
    tests = []
    for inputs, minute, names in firing_cases():
        end = minute + max(map(WAITS.get, names)) + STEADY
        firing = f'ALERTS{{alertname=~"{"|".join(names)}", alertstate="firing"}}'
        check = {
            "expr": f"min by (alertname) (count_over_time({firing}[{60 * STEADY - 1}s]))",
            "eval_time": f"{end}m",
            "exp_samples": [{"labels": f'{{alertname="{n}"}}', "value": STEADY} for n in names],
        }
        series = [with_failures(one, minute, end) for one in inputs]
        tests.append({"interval": "1m", "input_series": series, "promql_expr_test": [check]})
    promtool(tmp_path, tests)


def test_failed_scrapes_of_a_healthy_daemon_raise_nothing(tmp_path):
    healthy = {
        'up{job="riskgap"}': 1,
        'up{job="alertmanager"}': 1,
        "riskgap_database_up": 1,
        "riskgap_database_writable": 1,
        "riskgap_leader": 1,
        "riskgap_last_cycle_timestamp_seconds": "0+60x45",
        "riskgap_last_measurement_id": "1+1x45",
        'riskgap_market_retired{market="m"}': 0,
        'riskgap_period_timestamp_seconds{market="m"}': 1,
        'riskgap_gap{market="m"}': 1,
    }
    series = [with_failures({"series": k, "values": v}, 45, 45) for k, v in healthy.items()]
    check = {
        "expr": 'count_over_time(ALERTS{alertstate="firing", severity!="info"}[1h])',
        "eval_time": "45m",
    }
    promtool(tmp_path, [{"interval": "1m", "input_series": series, "promql_expr_test": [check]}])
