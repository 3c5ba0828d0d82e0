"""The flags that several commands share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


class Command(click.Command):
    """It passes on a caution for each flag that is given twice but holds one value."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        counts = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        rest = super().parse_args(ctx, args)
        ctx.params["cautions"] = [
            f"{flag.opts[-1]} is given {count} times, and only the last,"
            f" {ctx.params[str(flag.name)]}, is used"
            for flag, count in counts.items()
            if count > 1 and isinstance(flag, click.Option) and not (flag.multiple or flag.is_flag)
        ]
        return rest


def _together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _check_alpha(_: Any, __: Any, alpha: float) -> float:
    if not 0 < alpha < 1:
        raise click.UsageError(f"--alpha must lie strictly between 0 and 1, but is {alpha}")
    return alpha


def _check_encoding(_: Any, __: Any, name: str | None) -> str | None:
    try:
        b"\0\0\0\0".decode(name or "utf-8")
    except (LookupError, UnicodeError):
        raise click.UsageError(f"--encoding {name} is not a known encoding of text") from None
    return name


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


of_every_command = _together(
    click.option(
        "--alpha",
        default=0.05,
        callback=_check_alpha,
        help="The false discovery rate to control, between 0 and 1.",
    ),
    click.option(
        "--sheet",
        metavar="NAME",
        help="The sheet to read, if a workbook has tables on several sheets.",
    ),
    click.option(
        "--no-header",
        is_flag=True,
        help="The table has no header. Its columns are then named 1, 2, 3 and so on.",
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        callback=_check_encoding,
        help="The encoding of a text file, such as cp1251. UTF-8, UTF-16 and Windows-1252 need"
        " no flag.",
    ),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        callback=lambda _, __, name: {"point": ".", "comma": ","}.get(name),
        help="The decimal mark, for a file whose numbers do not show it. The other mark is then"
        " taken to separate thousands.",
    ),
    click.option(
        "--na",
        metavar="TEXT",
        multiple=True,
        help="A word or code that marks a missing value, besides NA and the other usual ones."
        " Repeat the flag for several.",
    ),
    click.option("--prefix", default="cp_", help="The prefix of the names of the added columns."),
    click.option(
        "--summary-json",
        metavar="FILE",
        help="Also write the summary to this file, as JSON. It includes a text for the methods"
        " section of a paper.",
    ),
    click.option(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="The file to write, ending in .csv, .tsv or .parquet. Add .gz to compress it. A dash"
        " is standard output.",
    ),
    click.option(
        "--spreadsheet-safe",
        is_flag=True,
        help="Put an apostrophe before any text that a spreadsheet could run as a formula.",
    ),
)
of_one_table = _together(
    click.argument("table"),
    click.option(
        "--by",
        metavar="COL",
        multiple=True,
        help="Control the FDR separately within each group of rows that share a label in this"
        " column. Repeat the flag to group by several columns.",
    ),
    of_every_command,
)
null_interval = click.option(
    "--null",
    "interval",
    type=float,
    nargs=2,
    metavar="LO HI",
    help="The null hypothesis, that the effect lies between LO and HI. Either may be infinite. For"
    " ratios, give natural logarithms.",
)
n_total = click.option(
    "--n-total",
    type=int,
    metavar="N",
    help="The number of tests in each family, if the table holds only some of them. The missing"
    " tests count as not significant.",
)
rounding = click.option(
    "--rounding",
    type=click.Choice(["auto", "none"]),
    default="auto",
    help="With auto, a rounded number gets the largest p-value of any number that rounds to it."
    " With none, every number is taken as exact.",
)
METHOD_HELP = (
    "The kind of p-value. Adaptive p-values gain power by estimating the proportion of true nulls."
    " With max they are worst-case p-values, which assume less."
)
method = click.option(
    "--method", type=click.Choice(["adaptive", "max"]), default="adaptive", help=METHOD_HELP
)
independent = click.option(
    "--independent",
    is_flag=True,
    help="Declare that the rows, such as genes, are independent of each other by design. This turns"
    " off the adjustment for dependence, and so may find more.",
)
plot = _together(
    click.option(
        "--plot", metavar="FILE", help="Also draw a volcano plot, in a .png, .pdf or .svg file."
    ),
    click.option(
        "--label",
        metavar="COL",
        help="The column that names the top discoveries in the plot. The default is the first"
        " column.",
    ),
)
negative_controls = click.option(
    "--negative-controls",
    metavar="COL",
    help="A column that marks the rows known to be true nulls with no effect, with 1, true or yes."
    " The noise is estimated from those rows, and they are not tested.",
)
of_inflation = _together(
    click.option(
        "--inflation",
        default="none",
        type=_number_or_name,
        metavar="none|estimate|F",
        help="How far the standard errors understate the noise. Give none to use them as they are,"
        " estimate to fit the noise from the data, or a known factor F on the variance.",
    ),
    click.option(
        "--bias",
        is_flag=True,
        help="Estimate a bias that all the estimates share, and allow for it.",
    ),
    negative_controls,
)
of_counts = _together(
    click.option(
        "--overdispersion",
        type=_number_or_name,
        metavar="none|estimate|F",
        help="Required. Give none if a repeated count would differ only by counting noise."
        " Otherwise give estimate, or the known factor on the variance.",
    ),
    negative_controls,
    click.option(
        "--control",
        nargs=2,
        metavar="COL COL",
        help="The two columns of a control arm, to compare each row with. Give them in the same"
        " form and order as the two columns of the tested arm.",
    ),
    click.option(
        "--null",
        required=True,
        type=float,
        nargs=2,
        metavar="LO HI",
        help="The null hypothesis, that the proportion or rate lies between LO and HI. With"
        " --control, it is the odds ratio or the ratio of rates. These are not logarithms.",
    ),
    method,
    independent,
    n_total,
    plot,
)
of_adaptation = _together(
    click.option(
        "--covariate",
        metavar="COL",
        help="Estimate the proportion of true nulls separately for rows with similar values in this"
        " column. The column must say nothing about the error of a true null.",
    ),
    independent,
)


def of_reading(*, per_table: bool = False) -> Decorator:
    """The flags that say what a results table holds. ``per_table`` lets them be repeated."""

    def column(flag: str, words: str, metavar: str = "COL", kind: Any = str) -> Decorator:
        return click.option(flag, metavar=metavar, type=kind, multiple=per_table, help=words)

    return _together(
        click.option(
            "--fold-change",
            type=float,
            metavar="F",
            help="The threshold as a fold change, such as 1.5, in either direction. It sets the"
            " interval from -log(F) to log(F).",
        ),
        click.option(
            "--log-base",
            type=click.Choice(["2", "e", "10"]),
            callback=lambda _, __, base: base if base in (None, "e") else float(base),
            help="The base of the logarithm in the estimates, for a table that does not show it.",
        ),
        column(
            "--estimate",
            "The column of estimates, which must not be shrunken. The tables of DESeq2, limma,"
            " edgeR and common GWAS tools need no such flag.",
        ),
        column("--se", "The column of standard errors."),
        column(
            "--statistic",
            "A column of z or t statistics, to use instead of --se. Each standard error is then the"
            " estimate divided by the statistic.",
        ),
        column(
            "--df",
            "The degrees of freedom of the t statistics, as a number or a column. By default they"
            " are found from the table's p-values, or for DESeq2 from its mean counts. Give inf for"
            " normal errors.",
            "NUMBER_OR_COL",
            _number_or_name,
        ),
        column(
            "--pvalue",
            "The column of p-values against which the estimates are checked, or none to skip that"
            " check. By default the column is found from its values.",
        ),
        click.option(
            "--ratio",
            is_flag=True,
            help="The estimates are ratios, such as odds ratios, and the standard errors are"
            " those of their natural logarithms.",
        ),
    )


def take_columns(flags: dict[str, Any], *more: str) -> dict[str, Any]:
    """Takes the flags of `of_reading` that name columns, as arguments for the library."""
    names = ("estimate", "se", "statistic", "df", "pvalue", "ratio", *more)
    return {name: value for name in names if (value := flags.pop(name)) not in (None, ())}


def as_argument(flag: str, value: Any) -> Any:
    """The words auto and none are not the names of columns."""
    finds_itself = flag in ("pvalue", "effect_allele")
    return None if value == ("none" if finds_itself else "auto") else value


of_estimates = _together(of_reading(), method, of_adaptation, rounding, n_total, plot)
