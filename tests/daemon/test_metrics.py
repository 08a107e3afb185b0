import re
from datetime import UTC, datetime

from prometheus_client.parser import text_string_to_metric_families

from riskgap.config import Settings
from riskgap.daemon.market_metrics import HELP
from riskgap.daemon.metrics import Metrics
from riskgap.daemon.state import DaemonState
from riskgap.storage.scheduled_jobs import JobStatus
from tests.support.tools import ROOT

NOW = datetime.now(UTC)
RAN = {"last_run_at": NOW, "next_run_at": NOW}


def samples(**state):
    text = Metrics(DaemonState(**state), Settings()).text().decode()
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


def test_the_manual_lists_exactly_the_metrics_there_are():
    served = samples(
        read_at=1.0,
        cycled_at=1.0,
        cycle_seconds=1.0,
        waiting_since={"m": NOW},
        former_markets=["old"],
        last_measurement_id=1,
        jobs=[JobStatus(name="verify", succeeded=True, faults=0, **RAN)],
    )
    health = {s.name.removeprefix("riskgap_") for s in served if s.name.startswith("riskgap_")}
    listed = re.findall(r"`riskgap_(\w+)", (ROOT / "docs/reference/metrics.md").read_text())
    assert set(listed) == {*HELP, *health}


def test_a_daemon_reports_its_own_poll_and_the_leaders_other_jobs():
    stored = [
        JobStatus(name="poll", succeeded=True, **RAN),
        JobStatus(name="warehouse", market='a "b"', succeeded=True, **RAN),
        JobStatus(name="verify", next_run_at=NOW),
    ]
    served = samples(jobs=stored, own_jobs={"poll": JobStatus(name="poll", succeeded=False, **RAN)})
    assert [(s.labels, s.value) for s in served if s.name == "riskgap_job_last_success"] == [
        ({"job_name": "poll"}, 0),
        ({"job_name": "warehouse", "market": 'a "b"'}, 1),
    ]
    assert "riskgap_verification_faults" not in {sample.name for sample in served}
