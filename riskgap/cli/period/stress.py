"""`stress`: what a failure or a shock would do, from files, a bundle or the store."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.common.options import (
    AssessmentId,
    Config,
    Files,
    Json,
    MarketName,
    Solving,
    grouped,
)
from riskgap.cli.common.output import (
    print_findings,
    print_json,
    print_table,
    say,
    solving_progress,
    tell,
)
from riskgap.cli.common.recorded import Bundle, recorded_period, refuse_flags
from riskgap.cli.common.sources import prepared_files
from riskgap.errors import InputError, RiskgapError

if TYPE_CHECKING:
    from riskgap.assessment.period import Assessment
    from riskgap.assessment.stress_test import EachAloneStress, JointStress, Stress
    from riskgap.benchmark.options import SolveOptions
    from riskgap.intake.prepared import PreparedPeriod
    from riskgap.stress.results import BankLoss

LISTED_BANKS, LISTED_IN_A_CELL = 20, 3
# Those of `Files` that serve the losses too, and so are of use with any source.
LOSSES_FILE_FLAGS = {"mapping", "where", "ignore", "scale", "long", "decimal", "encoding", "set"}


def _share(text: str) -> Any:
    return Option(help=text, metavar="SHARE", show_default=False)


def _file(text: str, *names: str, metavar: str = "FILE") -> Any:
    return Option(*names, help=text, metavar=metavar, show_default=False)


@grouped
def stress(
    fail: Annotated[
        list[str] | None, _file("A bank that fails. Repeatable.", metavar="BANK")
    ] = None,
    shock: Annotated[float | None, _share("Every bank's loss on its outside assets.")] = None,
    losses: Annotated[
        Path | None, _file("Amounts lost, by bank. The reading options apply to it.")
    ] = None,
    losses_sheet: Annotated[str | None, _file("In a workbook.", metavar="NAME")] = None,
    model: Annotated[
        Literal["cascade", "clearing", "debtrank", "debtrank2"], Option(help="How losses spread.")
    ] = "cascade",
    network: Annotated[
        Literal["actual", "benchmark", "milp", "maximum", "least_peak", "within_limits"],
        Option(help="From files, any but the actual one is solved for first."),
    ] = "actual",
    plan: Annotated[Path | None, _file("Test the network that `plan --out` wrote.")] = None,
    capital: Annotated[Path | None, _file("Add the equity that `capital --out` wrote.")] = None,
    lgd: Annotated[float | None, _share("Cascade: loss given default (default 1).")] = None,
    floor: Annotated[float | None, _share("Cascade: equity that a bank must keep (0).")] = None,
    funding_loss: Annotated[
        float | None, _share("Cascade: a failed lender's funding that is not replaced (0).")
    ] = None,
    haircut: Annotated[float | None, _share("Cascade: the loss on that funding (1).")] = None,
    alpha: Annotated[float | None, _share("Clearing: recovery on outside assets (1).")] = None,
    beta: Annotated[float | None, _share("Clearing: recovery on interbank assets (1).")] = None,
    distress: Annotated[
        float | None, _share("DebtRank: equity that a named bank loses at first (1).")
    ] = None,
    *,
    market: MarketName = None,
    assessment_id: AssessmentId = None,
    bundle: Bundle = None,
    files: Files,
    solving: Solving,
    as_json: Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, with a row for each bank.")] = False,
    config: Config = None,
) -> None:
    """See who fails, and what is lost, if banks fail or take losses. Nothing is stored.

    With no --fail, --shock or --losses, each bank fails alone. It reads the store, unless files or
    a bundle are given.
    """
    from riskgap.assessment.remedies.reading import read_capital, read_plan
    from riskgap.assessment.stress_test import stress_csv, stress_network
    from riskgap.config import load_settings
    from riskgap.config.files import read_options
    from riskgap.stress import engine
    from riskgap.stress.scenario import scenario_of

    if as_json and as_csv:
        raise InputError("give either --json or --csv")
    asked = {"model": model, "fail": fail, "shock": shock, "distress": distress}
    asked |= {"lgd": lgd, "floor": floor, "funding_loss": funding_loss, "haircut": haircut}
    asked |= {"alpha": alpha, "beta": beta}
    scenario = scenario_of(asked)
    refuse_flags({"losses_sheet": None if losses else losses_sheet}, "without --losses")
    if plan and network != "actual":
        raise InputError("give either --plan or --network")
    from_files = bool(files.banks or files.exposures)
    if not from_files:
        read = {"period", "estimate_seed", *(LOSSES_FILE_FLAGS if losses else ())}
        unread = {name: value for name, value in vars(files).items() if name not in read}
        refuse_flags(unread | vars(solving), "without --banks")
    if losses:
        files = _with_losses(files, losses, losses_sheet, (config, market or DEFAULT_MARKET))
    elif files.mapping or files.scale:
        flags = read_options({"map": files.mapping, "scale": files.scale})
        unused = {"map": flags.columns.get("loss"), "scale": flags.scale.get("loss")}
        refuse_flags(unused, "on the column loss without --losses")

    if from_files:
        refuse_flags({"id": assessment_id, "bundle": bundle}, "with report files")
        settings = load_settings(config, **vars(solving)).market(market or DEFAULT_MARKET)
        if network == "actual":
            # The seed is also that of the estimate, if there is one.
            threshold = files.with_assignments(settings.policy).reporting_threshold
            seed = solving.seed if threshold is None else None
            refuse_flags(vars(solving) | {"top": None, "seed": seed}, "on the actual network")
        prepared = prepared_files(files, settings.policy)
        networks = {"actual": prepared.market.network}
    else:
        _, prepared, networks, _ = recorded_period(bundle, market, files, assessment_id, config)
    doubts = []
    if files.beside:
        lost = files.beside.read(replace(prepared, policy=files.with_assignments(prepared.policy)))
        for line in lost.account.lines():
            tell(line)
        scenario = scenario_of(asked | {"losses": lost.amounts})
        doubts = [finding.message for finding in lost.findings if finding.severity != "note"]
    added = read_capital(capital, prepared.market) if capital else None
    if plan:
        networks = {"plan": read_plan(plan, prepared.market)}
    elif from_files and network != "actual":
        engine.check(prepared.market, prepared.total_assets, scenario)
        networks = _solved(prepared, settings.options, network).networks

    test = stress_network(prepared, networks, scenario, "plan" if plan else network, added)
    test.notes += doubts
    if as_json:
        print_json(test.model_dump(mode="json"))
    elif as_csv:
        print(stress_csv(test), end="")
        for note in test.notes:
            tell(f"note: {note}")
    else:
        _print_tables(test, prepared)


def _with_losses(
    files: Files, path: Path, sheet: str | None, origin: tuple[Path | None, str]
) -> Files:
    from riskgap.config.files import FILE_KEYS, read_options
    from riskgap.config.market import assigned
    from riskgap.intake.losses import LossesFile

    files = replace(files, origin=origin)
    opened = LossesFile.open(path, files.options, sheet)
    if not files.banks:
        for name in assigned(files.set or ()).keys() - {"bad_rows", *FILE_KEYS}:
            raise InputError(f"--set {name} has no effect without --banks")
        # The market's own options are for its reports too, but these flags are for the losses.
        flags = {name: getattr(files, name) for name in ("where", "ignore", "scale", "long")}
        opened.refuse_unused(read_options(flags | {"map": files.mapping}))
    return replace(files, beside=opened)


def _solved(prepared: "PreparedPeriod", options: "SolveOptions", network: str) -> "Assessment":
    from riskgap.assessment.period import COMPILING, load_solver, measure_period, solve_period
    from riskgap.assessment.within_limits import solve_within_limits
    from riskgap.assessment.zero_gap import CUT_SHORT

    load_solver(prepared.market, lambda: tell(COMPILING))
    measured = measure_period(prepared)
    with solving_progress(options) as progress:
        solved = solve_period(measured, options, progress=progress)
        if network == "within_limits":
            solved = solve_within_limits(solved, progress)
    if not solved.has_gap:
        raise RiskgapError(f"there is only the actual network to test: {CUT_SHORT}")
    return solved


def _print_tables(test: "Stress", prepared: "PreparedPeriod") -> None:
    from riskgap.assessment.stress_test import EachAloneStress, headline
    from riskgap.assessment.wording import MEASURES, amount, number

    settings = ", ".join(f"{name} {value:g}" for name, value in test.settings.items())
    added = "" if test.added_equity is None else f" with {amount(test.added_equity)} more equity"
    say(f"{test.period}, {test.network} network{added}, {test.model} ({settings})")
    say(headline(test))
    if test.debtrank is not None:
        say(f"{MEASURES[test.model]} is {number(test.debtrank, 6)}.")
    print_findings(prepared.quality.findings)
    if test.model not in MEASURES and prepared.market.unfloored_equity is not None:
        say("note: the floor on equity is for DebtRank only. This test uses the reported equity")
    for note in test.notes:
        say(f"note: {note}")
    if isinstance(test, EachAloneStress):
        _print_each_alone(test)
    else:
        _print_joint(test)
    if len(test.banks) > LISTED_BANKS:
        say()
        say(f"--json and --csv give all {len(test.banks):,} banks.")


def _print_each_alone(test: "EachAloneStress") -> None:
    names = {one.bank: one.name or one.bank for one in test.banks}
    contagious = sorted(test.banks, key=lambda bank: -bank.contagion_index)[:LISTED_BANKS]
    print_table(
        ["Bank", "Name", "Brings down", "Failures", "Rounds", "Contagion index"],
        (
            [
                *(b.bank, b.name or "", _some(b.brings_down, b.failures, names)),
                *(b.failures, b.rounds, f"{b.contagion_index:.3f}"),
            ]
            for b in contagious
        ),
        "The most contagious banks",
        words=3,
    )
    vulnerable = sorted(test.banks, key=lambda bank: -bank.vulnerability_index)[:LISTED_BANKS]
    print_table(
        ["Bank", "Name", "Brought down by", "Times failed", "Vulnerability index"],
        (
            [
                *(b.bank, b.name or "", _some(b.felled_by, b.times_failed, names)),
                *(b.times_failed, f"{b.vulnerability_index:.3f}"),
            ]
            for b in vulnerable
        ),
        "The most vulnerable banks",
        words=3,
    )


def _print_joint(test: "JointStress") -> None:
    from riskgap.assessment.wording import amount, percent

    names = {one.bank: one.name or one.bank for one in test.banks}
    failed = sorted((b for b in test.banks if b.failed), key=lambda b: (b.round, -b.loss))
    survivors = sorted(
        (b for b in test.banks if b.loss and not b.failed), key=lambda b: -b.vulnerability_index
    )
    tables = {"Failures": failed, "The hardest hit of the rest": survivors[:LISTED_BANKS]}
    for title, banks in tables.items():
        print_table(
            ["Bank", "Name", "Because of", "Round", "Loss", "Equity", "Of equity"],
            (
                [
                    *(b.bank, b.name or "", _reason(b, names), "" if b.round is None else b.round),
                    *(amount(b.loss), amount(b.equity)),
                    percent(b.loss / b.equity if b.equity > 0 else None),
                ]
                for b in banks
            ),
            title,
            words=3,
        )


def _reason(bank: "BankLoss", names: dict[str, str]) -> str:
    if bank.cause in ("named", "insolvent"):
        return f"({bank.cause})"
    causes = [(source.loss, names[source.bank]) for source in bank.because_of]
    causes += [(bank.direct_loss, "(shock)")] * bool(bank.direct_loss)
    return ", ".join(name for _, name in sorted(causes, reverse=True)[:LISTED_IN_A_CELL])


def _some(banks: list[str], count: int, names: dict[str, str]) -> str:
    more = f" and {count - LISTED_IN_A_CELL:,} more" if count > LISTED_IN_A_CELL else ""
    return ", ".join(names[bank] for bank in banks[:LISTED_IN_A_CELL]) + more
