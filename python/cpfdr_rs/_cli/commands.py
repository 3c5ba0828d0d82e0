"""The commands and their flags."""

from __future__ import annotations

from typing import Any, get_args

import click

from .. import __version__, composite_test
from .._tables.adjusting import adjust_column
from .._types import Alternative, MethodName, ProcedureName
from . import options
from .counts import run_on_counts
from .estimates import run_on_estimates
from .files.table import Needs
from .job import Job
from .null_text import parse_null
from .replicate import run_on_studies
from .summary import ADDS, CommandOutcome


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="cpfdr")
def cpfdr() -> None:
    """Control the false discovery rate (FDR) over the rows of a table.

    TABLE is CSV or TSV, gzipped or not, Parquet or .xlsx; - is standard input. The output is the
    table with added columns, and a summary goes to standard error.
    """


@cpfdr.command(cls=options.Command)
@options.null_interval
@options.of_estimates
@click.option("--bounds", is_flag=True, help="Add how large each effect is at least.")
@options.of_one_table
def interval(**flags: Any) -> None:
    """Find the effects that lie outside an interval."""
    run_on_estimates("interval", "--null", flags)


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
@options.of_one_table
def equivalent(**flags: Any) -> None:
    """Find the effects that lie inside an interval, and so are negligible."""
    run_on_estimates("equivalent", "--within", flags)


@cpfdr.command(cls=options.Command)
@click.argument("tables", nargs=-1, required=True)
@click.option(
    "--id",
    metavar="COL",
    multiple=True,
    help="What matches the rows, if not the first column. Repeat it if the tables name it apart.",
)
@click.option("--independent-studies", is_flag=True, help="No sample is in two of the studies.")
@click.option("--shared-samples", is_flag=True, help="Some are, as when they share a control.")
@click.option("--at-least", type=click.IntRange(1), metavar="R", help="So many studies, not all.")
@click.option("--any-sign", is_flag=True, help="The effects need not lie on one side.")
@options.null_interval
@options.of_reading
@options.method
@options.independent
@options.rounding
@options.n_total
@options.of_every_command
def replicate(**flags: Any) -> None:
    """Find the effects that hold in several studies, each of which has a table.

    The output has a row for each id. The interval is on the first table's scale, and by default
    is the point 0.
    """
    run_on_studies(flags)


@cpfdr.command(cls=options.Command)
@click.option("--successes", required=True, metavar="COL", help="Binomial counts.")
@click.option("--trials", required=True, metavar="COL", help="Their numbers of trials.")
@options.of_counts
@options.of_one_table
def proportions(**flags: Any) -> None:
    """Find the proportions, or odds ratios, that lie outside an interval."""
    run_on_counts("proportions", ("successes", "trials"), flags)


@cpfdr.command(cls=options.Command)
@click.option("--events", required=True, metavar="COL", help="Poisson counts.")
@click.option("--exposure", required=True, metavar="COL", help="The time or size behind each.")
@options.of_counts
@options.of_one_table
def rates(**flags: Any) -> None:
    """Find the rates, or ratios of rates, that lie outside an interval."""
    run_on_counts("rates", ("events", "exposure"), flags)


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
@options.rounding
@options.n_total
@options.of_one_table
def composite(
    table: str, column: str, nulls: tuple[str, ...], covariate: str | None, **flags: Any
) -> None:
    """Find the statistics that came from none of the nulls."""
    job, parsed = Job.taking("composite", flags), {text: parse_null(text) for text in nulls}
    needs = Needs([column], either=[covariate] if covariate else [])
    with job.running([table], {"x": column}) as run:
        loaded = run.read(table, [[column]], lambda _: needs, ADDS)
        found = composite_test(
            loaded.numbers[column],
            parsed,
            alpha=job.alpha,
            covariate=loaded.columns()[covariate] if covariate else None,
            groups=run.groups(loaded),
            nan_policy="omit",
            **flags,
        )
        run.write(loaded, CommandOutcome.of(found))


@cpfdr.command(cls=options.Command)
@click.option("--column", required=True, metavar="COL", help="The p-values.")
@click.option("--procedure", type=click.Choice(get_args(ProcedureName)), default="bh")
@click.option("--neg-log10", is_flag=True, help="The column holds -log10 p.")
@options.rounding
@options.n_total
@options.of_one_table
def adjust(table: str, column: str, procedure: Any, neg_log10: bool, **flags: Any) -> None:
    """Adjust a column of p-values by a step-up procedure."""
    job, adds = Job.taking("adjust", flags), ADDS[:2] + ["adjusted_neg_log10"] * neg_log10
    with job.running([table], {"p": column}) as run:
        loaded = run.read(table, [[column]], lambda _: Needs([column]), adds)
        groups = run.groups(loaded)
        adjusted = adjust_column(
            loaded.numbers[column],
            procedure,
            job.alpha,
            groups=groups,
            is_neg_log10=neg_log10,
            **flags,
        )
        run.write(loaded, CommandOutcome(*adjusted))
