"""The tutorial's commands print what it shows, on the files that their script makes."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support.tools import ROOT, until

EXAMPLES = ROOT / "examples"


def steps(page="tutorial.md"):
    """Each command, with the output shown under it."""
    text = (ROOT / "docs" / page).read_text()
    for block in re.findall(r"(?s)```console\n(.*?)```", text):
        for step in re.split(r"(?m)^\$ ", block)[1:]:
            command, _, shown = step.partition("\n")
            yield shlex.split(command), shown


def shows(printed, shown):
    """Lines may break anywhere, and … stands for any text."""
    parts = (re.escape(" ".join(part.split())) for part in shown.split("…"))
    return re.fullmatch(".*".join(parts), " ".join(printed.split())) is not None


def test_each_command_prints_what_is_shown(cli, daemon, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    printed = []

    def prints(command, shown):
        if command[0] == "cat":
            printed.append(Path(command[1]).read_text())
        else:
            output = cli(*command[1:])
            printed.append(output.err + output.out)
        return shows(printed[-1], shown)

    for command, shown in steps():
        if command == ["riskgap", "run"]:
            daemon(work_limit="")  # so that the tutorial's own limit applies
        elif command == ["riskgap", "status"]:
            try:
                until(lambda: prints(command, shown), seconds=180, pause=1)  # noqa: B023
            except AssertionError:
                pytest.fail(f"status printed:\n{printed[-1]}")
        else:
            assert prints(command, shown), printed[-1]
    assert printed


def test_the_guide_to_deals_prints_what_is_shown(store, cli, tmp_path):
    shutil.copytree(EXAMPLES / "deals", tmp_path, dirs_exist_ok=True)
    for command, shown in steps("how-to/follow-deals.md"):
        output = cli(*command[1:])
        assert shows(output.err + output.out, shown), output.out
    assert store.count("load") == 2


def test_the_script_makes_the_example_files(tmp_path):
    runpy.run_path(str(EXAMPLES / "simulate.py"))["write_examples"](tmp_path)
    made = {path.relative_to(tmp_path): path.read_text() for path in tmp_path.glob("*/*.csv")}
    assert len(made) == 7
    assert made == {name: (EXAMPLES / name).read_text() for name in made}
