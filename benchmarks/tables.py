"""The tables and the plot of `benchmarks.compare`."""

from pathlib import Path

import numpy as np

from benchmarks.common import load_json, print_markdown
from riskgap.audit.bundle import read_networks
from riskgap.risk.peak import debtrank_by_cut

ANY_CUT = np.geomspace(3e-4, 0.15, 100).tolist()


class Result:
    def __init__(self, folder: Path) -> None:
        self.name, self.folder = folder.name, folder
        self.summary, self.paper, self.usage, self.traced = (
            load_json(folder / f"{name}.json") for name in ("summary", "paper", "usage", "trace")
        )

    @property
    def lowered(self) -> str:
        return "debtrank2" if self.summary["objective"] == "debtrank2" else "peak_debtrank"

    def pair(self, measure: str) -> str:
        return ", ".join(f"{self.summary[name][measure]:.3f}" for name in ("actual", "benchmark"))


def print_all(results: list[Result]) -> None:
    for columns in (_risks, _proofs, _papers):
        rows = [{"Market": result.name} | columns(result) for result in results]
        print_markdown(list(rows[0]), [list(row.values()) for row in rows])
        print()


def _risks(result: Result) -> dict[str, str]:
    summary, (market, _, networks) = result.summary, read_networks(result.folder)
    worst = debtrank_by_cut(market, networks["benchmark"], ANY_CUT).max()
    peaks = [summary["actual"], *summary["moves"]]
    return {
        "Peak: actual, benchmark": result.pair("peak_debtrank"),
        "Peak gap ratio": f"{summary['peak_gap_ratio']:.0%}",
        "DebtRank": result.pair("debtrank"),
        "DebtRank2": result.pair("debtrank2"),
        "Gap ratio": f"{summary['gap_ratio']:.0%}",
        "Worst of 100 cuts over peak": f"{worst / summary['benchmark']['peak_debtrank'] - 1:+.1%}",
        "Peak after the moves": f"{peaks[-1]['peak_debtrank'] / peaks[0]['peak_debtrank'] - 1:.1%}",
    }


def _proofs(result: Result) -> dict[str, str]:
    proof = result.summary["proof"]
    return {
        "Lower bound": f"{proof['lower_bound']:.3f}",
        "Best bound": f"{proof['debtrank_bound']:.3f}",
        "Proven MILP gap": f"{proof['optimality_gap']:.3%}",
        "Settled": "yes" if proof["settled"] else "no",
        "Time and memory": _cost(result.usage),
    }


def _papers(result: Result) -> dict[str, str]:
    summary, papers = result.summary, result.paper.get("debtrank")
    topology = summary["analysis"]["topology"]
    densities = (topology[name]["density"] for name in ("milp", "benchmark", "maximum"))
    return {
        "Paper's MILP": f"{papers:.3f}" if papers else "no solution" if result.paper else "not run",
        "Its time and memory": _cost(result.paper),
        "Reduction factor": f"{summary['reduction_factor']:.2f}",
        "Of our MILP alone": f"{summary['actual']['debtrank'] / summary['milp']['debtrank']:.2f}",
        "Density: MILP, benchmark, maximum": ", ".join(f"{density:.1%}" for density in densities),
    }


def _cost(usage: dict) -> str:
    return f"{usage['seconds']:.0f} s, {usage['peak_mb']:,.0f} MB" if usage else "not run"


def plot(results: list[Result], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 4.5), layout="constrained")
    axes = figure.subplots()
    for result in results:
        actual = result.summary["actual"][result.lowered]
        spent, risk = np.array([(0, actual), *result.traced["trace"]]).T
        axes.step(np.maximum(spent, 0.1), risk / actual, where="post", label=result.name)
    measure = "DebtRank2" if results[0].lowered == "debtrank2" else "Peak DebtRank"
    axes.set(xscale="log", xlabel="Seconds", ylabel=f"{measure} over the actual", ylim=(0, 1.05))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(path, dpi=110)
