"""The commands and their flags."""

from __future__ import annotations

import math
from typing import Any, get_args

import click
import numpy as np

from .. import __version__, composite_test
from .._discoveries.count_columns import PROPORTION, RATE
from .._tables.layouts import Request
from .._tables.pvalues import adjust_column
from .._types import Alternative, MethodName, ProcedureName
from . import options
from .counts import run_on_counts
from .estimates import EstimatesCommand
from .files.table import Loaded, Needs
from .job import Job, Task
from .null_text import parse_null
from .summary import ADDS, Outcome


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="cpfdr")
def cpfdr() -> None:
    """Control the false discovery rate (FDR) over the rows of a table.

    TABLE is CSV or TSV, gzipped or not, Parquet or .xlsx; - is standard input. The output is the
    table with added columns, and a summary goes to standard error.
    """


@cpfdr.command(cls=options.Command)
@click.option(
    "--null",
    "interval",
    type=float,
    nargs=2,
    metavar="LO HI",
    help="The hypothesis LO <= effect <= HI.",
)
@options.of_estimates
@click.option("--bounds", is_flag=True, help="Add how large each effect is at least.")
@options.of_every_command
def interval(**flags: Any) -> None:
    """Find the effects that lie outside an interval."""
    _run_on_estimates("interval", "--null", flags)


@cpfdr.command(cls=options.Command)
@click.option(
    "--within",
    "interval",
    type=float,
    nargs=2,
    metavar="LO HI",
    help="A discovery is LO < effect < HI.",
)
@options.of_estimates
@options.of_every_command
def equivalent(**flags: Any) -> None:
    """Find the effects that lie inside an interval, and so are negligible."""
    _run_on_estimates("equivalent", "--within", flags)


def _run_on_estimates(command: str, ends: str, flags: dict[str, Any]) -> None:
    fold_change = flags["fold_change"]
    if (flags["interval"] is None) == (fold_change is None):
        raise click.UsageError(f"give either {ends} LO HI or --fold-change F")
    if fold_change is not None and not 1 <= fold_change < math.inf:
        raise click.UsageError(f"--fold-change must be finite and at least 1, but is {fold_change}")
    if fold_change is None and flags["log_base"] is not None:
        raise click.UsageError(
            f"--log-base is for --fold-change: {ends} is on the estimates' scale"
        )
    job = Job.taking(command, flags)
    request = Request(
        flags.pop("estimate"), flags.pop("se"), flags.pop("statistic"), has_flags=True
    )
    EstimatesCommand(job, request, **flags).run()


@cpfdr.command(cls=options.Command)
@click.option("--successes", required=True, metavar="COL", help="Binomial counts.")
@click.option("--trials", required=True, metavar="COL", help="Their numbers of trials.")
@options.of_counts
@options.of_every_command
def proportions(**flags: Any) -> None:
    """Find the proportions, or odds ratios, that lie outside an interval."""
    run_on_counts("proportions", PROPORTION, flags)


@cpfdr.command(cls=options.Command)
@click.option("--events", required=True, metavar="COL", help="Poisson counts.")
@click.option("--exposure", required=True, metavar="COL", help="The time or size behind each.")
@options.of_counts
@options.of_every_command
def rates(**flags: Any) -> None:
    """Find the rates, or ratios of rates, that lie outside an interval."""
    run_on_counts("rates", RATE, flags)


@cpfdr.command(cls=options.Command)
@click.option("--column", required=True, metavar="COL", help="The statistics.")
@click.option(
    "--null",
    "nulls",
    required=True,
    multiple=True,
    metavar="DIST",
    help='A distribution of scipy.stats, such as "norm(-1,1)". Repeat it for each null.',
)
@click.option("--alternative", required=True, type=click.Choice(get_args(Alternative)))
@click.option("--center", default=0.0, help="The middle of a two-sided test.")
@click.option("--method", type=click.Choice(get_args(MethodName)), default="adaptive")
@options.of_adaptation
@options.of_every_command
def composite(column: str, nulls: tuple[str, ...], covariate: str | None, **flags: Any) -> None:
    """Find the statistics that came from none of the nulls."""
    own = {name: flags.pop(name) for name in ("alternative", "center", "method", "independent")}
    job, parsed = Job("composite", **flags), {text: parse_null(text) for text in nulls}

    def test(loaded: Loaded, groups: Any, _: object) -> Outcome:
        strata = (loaded.labels | loaded.numbers).get(covariate) if covariate else None
        found = composite_test(
            loaded.numbers[column],
            parsed,
            alpha=job.alpha,
            covariate=strata,
            groups=groups,
            nan_policy="omit",
            **own,
        )
        return Outcome.of(found, groups)

    needs = Needs([column], either=[covariate] if covariate else [])
    job.run(Task([[column]], lambda _: needs, test, ADDS, {"x": column}))


@cpfdr.command(cls=options.Command)
@click.option("--column", required=True, metavar="COL", help="The p-values.")
@click.option("--procedure", type=click.Choice(get_args(ProcedureName)), default="bh")
@click.option("--neg-log10", is_flag=True, help="The column holds -log10 p.")
@options.n_total
@options.of_every_command
def adjust(column: str, procedure: Any, neg_log10: bool, n_total: int | None, **flags: Any) -> None:
    """Adjust a column of p-values by a step-up procedure."""
    job = Job("adjust", **flags)

    def test(loaded: Loaded, groups: Any, _: object) -> Outcome:
        added: dict[str, Any] = adjust_column(
            loaded.numbers[column],
            procedure,
            n_total=n_total,
            groups=groups,
            is_neg_log10=neg_log10,
        )
        added["rejected"] = added["adjusted"] <= job.alpha
        found, tested = (
            np.count_nonzero(added["rejected"]),
            np.count_nonzero(added["adjusted"] >= 0),
        )
        text = f"{found} discoveries among {tested} tests at FDR {job.alpha:g} ({procedure})"
        return Outcome(added, text, {"procedure": procedure}, groups)

    adds = ["adjusted", "rejected"] + ["adjusted_neg_log10"] * neg_log10
    job.run(Task([[column]], lambda _: Needs([column]), test, adds, {"p": column}))
