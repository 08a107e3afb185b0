"""`ingest`: files into the store."""

import hashlib
import os
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.common.options import By, Config, Files, Json, grouped_for_histories
from riskgap.cli.common.output import print_findings, print_json, say
from riskgap.cli.common.sources import tell_account
from riskgap.common.logs import printable
from riskgap.errors import InputError

if TYPE_CHECKING:
    from riskgap.jobs.loading.differences import Difference
    from riskgap.storage.loads import LoadedFile


@grouped_for_histories
def ingest(
    files: Files,
    market: Annotated[str, Option(help="Which market to load.", metavar="NAME")] = DEFAULT_MARKET,
    only_lenders: Annotated[
        bool,
        Option("--only-lenders", help="Replace just the lenders and banks in the files."),
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show the findings and what would change; store nothing.")
    ] = False,
    allow_removal: Annotated[
        bool,
        Option("--replace", help="Remove the stored filings that the files do not list."),
    ] = False,
    person: By = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Load report files in one transaction. The load is on record, and can be undone."""
    from riskgap.assessment.estimate_wording import quality_marks
    from riskgap.config import load_settings
    from riskgap.jobs import ingestion
    from riskgap.storage import names
    from riskgap.storage.server.store import opened
    from riskgap.storage.signature import Signature

    if not (files.banks or files.exposures):
        raise InputError("give --banks, --exposures or both")
    settings = load_settings(config, set=files.set)
    if settings.markets and market not in settings.markets:
        with opened(settings) as engine, engine.connect() as connection:
            table = settings.tables(names.renames(connection)).get(market, market)
        files = replace(files, origin=(config, table))
    assert files.origin
    if only_lenders and files.options.borrowing and not files.read().has_deals:
        raise InputError(
            "with --borrowing, load a whole period: any bank may report a lender's loans"
        )
    reports, ours = files.read(), settings.market(files.origin[1])
    tell_account(reports)
    options = ingestion.LoadOptions(
        *(only_lenders, allow_removal, dry_run, files.day, ours.thresholds.future_days),
        files=_hashed(files),
        signature=Signature.of(person),
    )
    with opened(settings) as engine:
        loaded = ingestion.ingest(engine, market, reports, ours.policy, options)
    if as_json:
        periods = [
            asdict(one)
            | {"period": str(one.period), "quality": one.quality.model_dump(mode="json")}
            for one in loaded.periods
        ]
        deals = loaded.deals and {
            **asdict(loaded.deals.counts),
            "first_period": loaded.deals.first_period and str(loaded.deals.first_period),
            "findings": [finding.model_dump() for finding in loaded.deals.findings],
        }
        reading = reports.account and reports.account.model_dump(mode="json")
        print_json(
            {
                "market": market,
                "dry_run": dry_run,
                "load": loaded.id,
                "periods": periods,
                "deals": deals,
                "reading": reading,
            }
        )
        return
    for one in loaded.periods:
        marks = quality_marks(one.quality)
        loans = "" if loaded.deals else f"; exposures {_counts(one.exposures)}"
        say(f"{one.period}{marks}: banks {_counts(one.banks)}{loans}")
        print_findings(one.quality.findings, indent="  ")
        if one.outstanding:
            say(f"  outstanding: {', '.join(one.outstanding)}")
    if loaded.deals:
        say(f"Deals: {_counts(loaded.deals.counts)}")
        print_findings(loaded.deals.findings, indent="  ")
    for name in loaded.changed_settings:
        say(f"From now on, market {market!r} has {name} = {getattr(ours.policy, name)}.")
    if dry_run:
        say("Dry run: nothing was stored.")
    elif loaded.id:
        say(f"Stored in market {market!r}. `riskgap undo --load {loaded.id}` would take it back.")
    else:
        say(f"Market {market!r} has these rows already.")


def _hashed(files: Files) -> "list[LoadedFile]":
    """Every file that was named, or that lies in a folder that was."""
    from riskgap.storage.loads import LoadedFile

    named = *(files.banks or ()), *(files.exposures or ()), files.counterparties, files.members
    found = []
    for path in dict.fromkeys(p for one in named if one for p in (one, *sorted(one.rglob("*")))):
        if path.is_file() and os.access(path, os.R_OK):
            with path.open("rb") as content:
                sha256 = hashlib.file_digest(content, "sha256").hexdigest()
            found.append(LoadedFile(name=printable(str(path)), sha256=sha256))
    return found


def _counts(difference: "Difference | None") -> str:
    if difference is None:
        return "not in the files"
    return ", ".join(f"{count:,} {what}" for what, count in asdict(difference).items() if count)
