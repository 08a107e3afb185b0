"""The folder of a backtest: its results, its history, and the solves so far.

The history's first line has the checksums of the results and of its own other lines. So a file is
replaced only if it is exactly as a backtest wrote it.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from riskgap.audit.replacing import DAMAGE, OutputFolder, checksum
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import METHOD_VERSION, Solution
from riskgap.common.writing import write_files
from riskgap.errors import InputError
from riskgap.jobs.backtest.encoding import SavedSolve, history_from, history_lines
from riskgap.jobs.backtest.history import History
from riskgap.jobs.backtest.outcome import Backtest
from riskgap.risk.market import Market

JSON, CSV, PAGE = RESULTS = ("backtest.json", "backtest.csv", "backtest.html")
HISTORY, SOLVES = "history.jsonl", "solves.jsonl"
_OF_HISTORY = "riskgap_backtest_checksums"
_OF_SOLVES = b'{"riskgap_backtest_solves": 1}\n'


class _BacktestFolder(OutputFolder):
    def is_as_written(self, name: str) -> bool:
        if name == SOLVES:
            with (self.path / name).open("rb") as file:
                return file.read(len(_OF_SOLVES)) == _OF_SOLVES
        stated, rest = self._history
        return stated.get(name) == checksum(rest if name == HISTORY else _content(self.path / name))

    @cached_property
    def _history(self) -> tuple[dict[str, str], bytes]:
        return _checksums_and_history(self.path)


class SavedSolves:
    """A file that gains a line with each solve, so an interrupted run loses at most one."""

    def __init__(self, folder: Path) -> None:
        _BacktestFolder(folder).check([SOLVES])
        self._path = folder / SOLVES
        self._by_input: dict[str, list[SavedSolve]] = defaultdict(list)
        for line in _content(self._path).splitlines()[1:]:
            with suppress(ValueError):  # a line that was cut short is solved again
                self._note(SavedSolve.model_validate_json(line))

    def of(self, market: Market) -> Iterator[tuple[SolveOptions, Solution]]:
        """One that has been damaged is passed over."""
        for saved in reversed(self._by_input.get(market.digest, [])):
            with suppress(*DAMAGE):
                solution = saved.solution(market.size)
                if _is_feasible(market, saved.options, solution):
                    yield saved.options, solution

    def add(self, market: Market, options: SolveOptions, solution: Solution) -> None:
        self._note(saved := SavedSolve.of(market, options, solution))
        if not self._path.exists():
            write_files({self._path: _OF_SOLVES.decode()})
        try:
            with self._path.open("a+b") as file:
                file.seek(-1, 2)
                ending = b"" if file.read() == b"\n" else b"\n"
                file.write(ending + saved.model_dump_json().encode() + b"\n")
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from None

    def _note(self, saved: SavedSolve) -> None:
        if saved.method_version == METHOD_VERSION:
            self._by_input[saved.input_digest].append(saved)


def check_folder(folder: Path) -> None:
    """Raises InputError if `write_backtest` would replace a file that is not as it wrote it."""
    _BacktestFolder(folder).check((*RESULTS, HISTORY))


def write_backtest(folder: Path, history: History, backtest: Backtest) -> None:
    texts = {JSON: backtest.json(), CSV: backtest.csv(), PAGE: backtest.page()}
    texts[HISTORY] = "".join(f"{line}\n" for line in history_lines(history))
    checksums = {name: checksum(text.encode()) for name, text in texts.items()}
    texts[HISTORY] = f"{json.dumps({_OF_HISTORY: checksums})}\n{texts[HISTORY]}"
    _BacktestFolder(folder).replace(texts)


def read_history(folder: Path) -> History:
    stated, rest = _checksums_and_history(folder)
    if not stated:
        cause = "holds no finished backtest. Name a folder that `backtest --out` wrote"
        if (folder / SOLVES).is_file():
            cause = "holds a backtest that was interrupted. Run its command again to finish it"
        raise InputError(f"{folder} {cause}")
    if stated.get(HISTORY) != checksum(rest):
        raise InputError(f"{folder / HISTORY} has been changed since it was written")
    try:
        return history_from(line.decode() for line in rest.splitlines())
    except DAMAGE:
        raise InputError(
            f"{folder / HISTORY} is of another release. Run the backtest again"
        ) from None


def _is_feasible(market: Market, options: SolveOptions, solution: Solution) -> bool:
    return not any(options.faults(market, links) for links in solution.networks.values())


def _checksums_and_history(folder: Path) -> tuple[dict[str, str], bytes]:
    first, _, rest = _content(folder / HISTORY).partition(b"\n")
    try:
        return dict(json.loads(first)[_OF_HISTORY]), rest
    except DAMAGE:
        return {}, rest


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
