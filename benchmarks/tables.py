"""The tables and the plot of `benchmarks.compare`."""

from pathlib import Path

from benchmarks.common import load_json, print_markdown


class Result:
    def __init__(self, folder: Path) -> None:
        self.name = folder.name
        self.summary, self.paper, self.usage, traced = (
            load_json(folder / f"{name}.json") for name in ("summary", "paper", "usage", "trace")
        )
        self.trace = [(0, self.debtrank("actual")), *traced["trace"]] if self.summary else []

    def debtrank(self, network: str) -> float:
        return self.summary[network]["debtrank"]


def print_all(results: list[Result]) -> None:
    for columns in (_risks, _costs, _shapes):
        rows = [{"Market": result.name} | columns(result) for result in results]
        print_markdown(list(rows[0]), [list(row.values()) for row in rows])
        print()


def _risks(result: Result) -> dict[str, str]:
    proof, papers = result.summary["proof"], result.paper.get("debtrank")
    return {
        "Actual DebtRank": f"{result.debtrank('actual'):.3f}",
        "Paper's MILP": f"{papers:.3f}" if papers else "no solution" if result.paper else "not run",
        "Benchmark": f"{result.debtrank('benchmark'):.3f}",
        "Lower bound": f"{proof['lower_bound']:.3f}",
        "Best bound": f"{proof['debtrank_bound']:.3f}",
        "Proven MILP gap": f"{proof['optimality_gap']:.3%}",
    }


def _costs(result: Result) -> dict[str, str]:
    papers = result.paper.get("debtrank", float("inf"))
    passed = next((f"{spent:.1f} s" for spent, risk in result.trace if risk <= papers), "never")
    costs = {
        name: f"{usage['seconds']:.0f} s, {usage['peak_mb']:,.0f} MB" if usage else "not run"
        for name, usage in (("Paper's MILP", result.paper), ("riskgap", result.usage))
    }
    return costs | {"Passes the paper's DebtRank after": passed if result.paper else "not run"}


def _shapes(result: Result) -> dict[str, str]:
    summary = result.summary
    analysis, moves = summary["analysis"], summary["moves"]
    closed = (result.debtrank("actual") - moves[-1]["debtrank"]) / summary["gap"] if moves else 0
    small = analysis["debtrank_without_small_links"]
    densities = (analysis["topology"][name]["density"] for name in ("milp", "benchmark", "maximum"))
    return {
        "Reduction factor": f"{summary['reduction_factor']:.2f}",
        "Of the MILP alone": f"{result.debtrank('actual') / result.debtrank('milp'):.2f}",
        "Density: MILP, benchmark, maximum": ", ".join(f"{density:.1%}" for density in densities),
        "Without links under 1%: actual, benchmark": ", ".join(f"{r:.2f}" for r in small.values()),
        "Gap closed by the moves": f"{closed:.0%}",
    }


def plot(results: list[Result], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 4.5), layout="constrained")
    axes = figure.subplots()
    for result in results:
        spent, risk = zip(*result.trace, strict=True)
        actual = result.debtrank("actual")
        points = [max(seconds, 0.1) for seconds in spent], [value / actual for value in risk]
        (line,) = axes.step(*points, where="post", label=result.name)
        if papers := result.paper.get("debtrank"):
            shown = min(papers / actual, 1.1)
            marker = "x" if shown < 1.1 else "^"
            axes.plot(result.paper["seconds"], shown, marker, color=line.get_color())
    axes.set(xscale="log", xlabel="Seconds", ylabel="DebtRank over the actual", ylim=(0, 1.15))
    axes.set_title(
        "Lines: riskgap. Crosses: the paper's MILP (triangles: off the scale)", loc="left"
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(path, dpi=110)
