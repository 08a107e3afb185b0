"""What `riskgap analyse --out` does, with a trace. Arguments: market, seconds, output folder."""

import json
import sys
from pathlib import Path

from benchmarks.common import read_market
from riskgap.assessment import measure_period, solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.config import Thresholds
from riskgap.report.bundle import write_bundle
from riskgap.report.page import single_page


def main(folder: Path, seconds: float, out: Path) -> None:
    measured = measure_period(read_market(folder))
    trace = [(0.0, measured.debtrank("actual"))]
    options = SolveOptions(time_limit=seconds)
    solved = solve_period(measured, options, progress=lambda *point: trace.append(point))
    write_bundle(solved, out, single_page(solved, folder.name, Thresholds()))
    (out / "trace.json").write_text(json.dumps({"trace": trace}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]), Path(sys.argv[3]))
