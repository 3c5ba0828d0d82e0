"""The commands and their flags."""

from __future__ import annotations

from typing import Any, get_args

import click

from .. import __version__, composite_test
from ..tables import adjust_pvalues
from ..typing import Alternative, MethodName, ProcedureName
from . import options
from .counts import run_on_counts
from .estimates import run_on_estimates
from .job import Job
from .null_text import parse_null
from .replicate import run_on_studies
from .summary import CommandOutcome


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="cpfdr")
def cpfdr() -> None:
    """Control the false discovery rate (FDR) over the rows of a table.

    TABLE is CSV or TSV, compressed or not, Parquet or .xlsx; - is standard input. The output is the
    table with added columns, and a summary goes to standard error.
    """


@cpfdr.command(cls=options.Command)
@options.null_interval
@options.of_estimates
@options.of_inflation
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
    help="The ids that match the rows. By default the first column, unless it holds numbers.",
)
@click.option("--independent-studies", is_flag=True, help="No sample is in two of the studies.")
@click.option(
    "--shared-samples",
    is_flag=True,
    help="Some samples are in several studies, as with a shared control.",
)
@click.option(
    "--at-least",
    type=click.IntRange(1),
    metavar="R",
    help="Require an effect in R of the studies, and not in all.",
)
@click.option("--any-sign", is_flag=True, help="The effects need not have the same sign.")
@click.option(
    "--flip",
    type=click.IntRange(1),
    metavar="N",
    multiple=True,
    help="The N-th study has the opposite contrast.",
)
@click.option(
    "--effect-allele",
    metavar="COL",
    multiple=True,
    help="The allele that the effects belong to, or none if the signs are aligned already.",
)
@click.option("--other-allele", metavar="COL", multiple=True, help="The variants' other allele.")
@click.option(
    "--plot",
    metavar="FILE",
    help="Also draw the studies against each other, as .png, .pdf or .svg.",
)
@options.null_interval
@options.of_reading(per_table=True)
@options.method
@options.independent
@options.rounding
@options.n_total
@options.of_every_command
def replicate(**flags: Any) -> None:
    """Find the effects that hold in several studies, each of which has a table.

    The output has a row for each id. The interval is on the first table's scale, and by default
    is the point 0. Give a flag that names a column once for all the studies, or once for each, with
    "auto" for a table that needs none. For one wide table, give an --estimate for each study.
    """
    run_on_studies(flags)


@cpfdr.command(cls=options.Command)
@click.option("--successes", required=True, metavar="COL", help="The counts of successes.")
@click.option("--trials", metavar="COL", help="Their numbers of trials.")
@click.option("--failures", metavar="COL", help="The counts of failures, in place of --trials.")
@options.of_counts
@options.of_one_table
def proportions(**flags: Any) -> None:
    """Find the proportions, or odds ratios, that lie outside an interval."""
    run_on_counts("proportions", flags)


@cpfdr.command(cls=options.Command)
@click.option("--events", required=True, metavar="COL", help="The counts of events.")
@click.option("--exposure", required=True, metavar="COL", help="The time or size behind each.")
@options.of_counts
@options.of_one_table
def rates(**flags: Any) -> None:
    """Find the rates, or ratios of rates, that lie outside an interval."""
    run_on_counts("rates", flags)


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
@click.option(
    "--alternative",
    required=True,
    type=click.Choice(get_args(Alternative)),
    help="Which statistics count against the nulls: small, large or both.",
)
@click.option("--center", default=0.0, help="The middle of a two-sided test.")
@click.option(
    "--method",
    type=click.Choice(get_args(MethodName)),
    default="adaptive",
    help="The kind of p-value.",
)
@options.of_adaptation
@options.rounding
@options.n_total
@options.of_one_table
def composite(column: str, nulls: tuple[str, ...], covariate: str | None, **flags: Any) -> None:
    """Find the statistics that came from none of the nulls."""
    job, parsed = Job.taking("composite", flags), {text: parse_null(text) for text in nulls}
    path, numbers, labels = flags.pop("table"), [column], list[str]()
    with job.running([path], {"x": column}) as run:
        table = run.open(path, [[column]])
        if covariate is not None:
            (numbers if table.holds_numbers(covariate) else labels).append(covariate)
        loaded = run.load(table, numbers, labels)
        found = composite_test(
            loaded.numbers[column],
            parsed,
            alpha=job.alpha,
            covariate=covariate and (loaded.labels if labels else loaded.numbers)[covariate],
            groups=run.groups(loaded),
            nan_policy="omit",
            **flags,
        )
        run.write(table, CommandOutcome.of(found))


@cpfdr.command(cls=options.Command)
@click.option("--column", required=True, metavar="COL", help="The p-values.")
@click.option(
    "--procedure",
    type=click.Choice(get_args(ProcedureName)),
    default="bh",
    help="bh is Benjamini-Hochberg, and by holds under any dependence.",
)
@click.option("--neg-log10", is_flag=True, help="The column holds -log10 p.")
@options.rounding
@options.n_total
@options.of_one_table
def adjust(column: str, **flags: Any) -> None:
    """Adjust a column of p-values by a step-up procedure."""
    job, path = Job.taking("adjust", flags), flags.pop("table")
    with job.running([path], {"p": column}) as run:
        table = run.open(path, [[column]])
        loaded = run.load(table, [column])
        p, groups = loaded.numbers[column], run.groups(loaded)
        run.write(
            table, CommandOutcome(*adjust_pvalues(p, alpha=job.alpha, groups=groups, **flags))
        )
