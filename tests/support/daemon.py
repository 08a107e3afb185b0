"""A real daemon process, seen from outside."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from datetime import date
from itertools import chain
from pathlib import Path

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.support.tools import program, until

# Limited by work, so that a figure never depends on how busy the machine is.
QUICK = {"poll_interval": 0.2, "quiet_time": 0, "work_limit": 0.1, "lease_time": 4}
# Half a year away, so that it fires only when a test makes it.
LINE = f"30 2 1 {(date.today().month + 5) % 12 + 1} *"
QUICK |= {"within_limits": False}  # a second solve is for the tests that are about it
QUICK |= {"improve_schedule": LINE, "verify_schedule": LINE}
# Under libfaketime, Python's own sleep fails with EINVAL.
SLEEP = "import select, time; time.sleep = lambda seconds: select.select([], [], [], seconds)"


class Clock:
    """A wall clock that a test can set, for the daemons that are given it."""

    def __init__(self, folder):
        self.file = folder / "clock"
        self.shift(0)

    def shift(self, seconds):
        """To so far from the real time."""
        (draft := self.file.with_suffix(".new")).write_text(f"{seconds:+.0f}")
        draft.replace(self.file)


def _environment(log, prelude, clock):
    environment = dict(os.environ)
    if clock:
        command = [program("faketime"), "-m", "-f", "+0", "printenv", "LD_PRELOAD"]
        prelude = f"{SLEEP}\n{prelude}"
        environment |= {
            "LD_PRELOAD": subprocess.check_output(command, text=True).strip(),
            "FAKETIME_TIMESTAMP_FILE": str(clock.file),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }
    if prelude:
        (folder := log.with_suffix("")).mkdir()
        (folder / "sitecustomize.py").write_text(prelude)
        paths = filter(None, [str(folder), environment.get("PYTHONPATH")])
        environment["PYTHONPATH"] = os.pathsep.join(paths)
    return environment


class Daemon:
    def __init__(self, log, arguments, settings):
        """The settings `prelude`, Python to run first, and `clock`, a Clock, are the test's own."""
        settings = dict(settings)
        environment = _environment(log, settings.pop("prelude", ""), settings.pop("clock", None))
        settings = {**QUICK, "listen": "127.0.0.1:0", "log_format": "json", **settings}
        variables = {f"RISKGAP_{key.upper()}": str(value) for key, value in settings.items()}
        self.log = log
        with log.open("wb") as output:
            command = [sys.executable, "-m", "riskgap", *(arguments or ["run"])]
            self.process = psutil.Popen(
                command, env=environment | variables, stdout=output, stderr=subprocess.STDOUT
            )

    def events(self, name):
        lines = self.log.read_text().split("\n")[:-1]
        entries = [json.loads(line) for line in lines if line.startswith("{")]
        return [entry for entry in entries if entry["event"] == name]

    @property
    def url(self):
        until(lambda: self.events("listening") or self.process.poll() is not None)
        assert self.events("listening"), self.log.read_text()
        return self.events("listening")[0]["url"]

    @property
    def token(self):
        """The one that the daemon made, if it did."""
        made = self.url and self.events("listening")[0]["token_file"]
        return made and Path(made).read_text()

    @property
    def link(self):
        return f"{self.url}/?token={self.token}"

    def get(self, path, **options):
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        options = {"verify": False, "headers": headers} | options
        return httpx.get(self.url + path, trust_env=False, timeout=30, **options)

    def samples(self):
        families = text_string_to_metric_families(self.get("/metrics").text)
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """None if it is absent."""
        found = [
            sample.value
            for sample in self.samples()
            if sample.name == f"riskgap_{name}" and labels.items() <= sample.labels.items()
        ]
        assert len(found) <= 1
        return found[0] if found else None

    def assessed_at(self, **labels):
        """None until there is a gap, which may be zero."""
        return self.metric("assessed_timestamp_seconds", **labels)

    def job(self, name, figure="last_success"):
        return self.metric(f"job_{figure}", job_name=name)

    def solvers(self, worker="solver"):
        found = []
        for child in self.process.children():
            with suppress(psutil.Error):
                found += [child] * (child.cmdline()[-2:] == ["riskgap.jobs.common.child", worker])
        return found

    def close(self):
        with suppress(psutil.Error):
            workers = map(self.solvers, ("solver", "improver", "measurement", "verification"))
            for process in (*chain(*workers), self.process):
                process.kill()
        self.process.wait()


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
