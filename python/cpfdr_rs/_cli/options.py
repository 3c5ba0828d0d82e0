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
    click.option("--alpha", default=0.05, callback=_check_alpha, help="The target FDR."),
    click.option("--sheet", metavar="NAME", help="The sheet, if a workbook has several tables."),
    click.option(
        "--no-header", is_flag=True, help="The columns have no names: call them 1, 2, 3..."
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        callback=_check_encoding,
        help="The text's encoding, such as cp1251.",
    ),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        callback=lambda _, __, name: {"point": ".", "comma": ","}.get(name),
        help="The decimal mark, if the file does not show it. The other mark separates thousands.",
    ),
    click.option(
        "--na",
        metavar="TEXT",
        multiple=True,
        help="Another word for a missing value. It may be repeated.",
    ),
    click.option("--prefix", default="cp_", help="The start of the added columns' names."),
    click.option("--summary-json", metavar="FILE", help="Also write the summary as JSON."),
    click.option(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="A .csv, .tsv or .parquet file. Add .gz to compress it.",
    ),
    click.option(
        "--spreadsheet-safe", is_flag=True, help="Put ' before text that could run as a formula."
    ),
)
of_one_table = _together(
    click.argument("table"),
    click.option(
        "--by",
        metavar="COL",
        multiple=True,
        help="Test each group of rows as a family of its own. Repeat it to cross columns.",
    ),
    of_every_command,
)
null_interval = click.option(
    "--null",
    "interval",
    type=float,
    nargs=2,
    metavar="LO HI",
    help="The hypothesis LO <= effect <= HI. For ratios, these are natural logarithms.",
)
n_total = click.option(
    "--n-total", type=int, metavar="N", help="The rows of each family are only some of N tests."
)
rounding = click.option(
    "--rounding",
    type=click.Choice(["auto", "none"]),
    default="auto",
    help="By default a rounded number stands for all that round to it. With none, it is exact.",
)
METHOD_HELP = (
    "The kind of p-value: adaptive ones learn from all the rows, and max is the worst case."
)
method = click.option(
    "--method", type=click.Choice(["adaptive", "max"]), default="adaptive", help=METHOD_HELP
)
independent = click.option(
    "--independent",
    is_flag=True,
    help="The rows are independent by design, so skip the adjustment for dependence.",
)
plot = _together(
    click.option("--plot", metavar="FILE", help="Also draw the result, as .png, .pdf or .svg."),
    click.option(
        "--label",
        metavar="COL",
        help="The names of the plot's top hits. By default the first column.",
    ),
)
negative_controls = click.option(
    "--negative-controls",
    metavar="COL",
    help="Estimate the noise from the rows that have 1, true or yes here, and leave them untested.",
)
of_inflation = _together(
    click.option(
        "--inflation",
        default="none",
        type=_number_or_name,
        metavar="none|estimate|F",
        help="The factor by which the errors' variance exceeds the squared standard errors.",
    ),
    click.option("--bias", is_flag=True, help="Estimate an error that all the estimates share."),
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
        "--control", nargs=2, metavar="COL COL", help="The same two columns for each row's control."
    ),
    click.option(
        "--null",
        required=True,
        type=float,
        nargs=2,
        metavar="LO HI",
        help="The hypothesis LO <= value <= HI. With --control, the value is a ratio.",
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
        help="Estimate the null proportion within strata of this column.",
    ),
    independent,
)


def of_reading(*, per_table: bool = False) -> Decorator:
    """The flags that say what a results table holds. ``per_table`` lets them be repeated."""

    def column(flag: str, words: str, metavar: str = "COL", kind: Any = str) -> Decorator:
        return click.option(flag, metavar=metavar, type=kind, multiple=per_table, help=words)

    return _together(
        click.option(
            "--fold-change", type=float, metavar="F", help="The interval from -log(F) to log(F)."
        ),
        click.option(
            "--log-base",
            type=click.Choice(["2", "e", "10"]),
            callback=lambda _, __, base: base if base in (None, "e") else float(base),
            help="The base of the logarithm in the estimates, if the table does not tell it.",
        ),
        column("--estimate", "The unshrunken estimates, if the table's tool is not a known one."),
        column("--se", "Their standard errors."),
        column("--statistic", "Test statistics, in place of --se: se = estimate/statistic."),
        column(
            "--df",
            "The degrees of freedom of t errors. By default they are found from the table.",
            "NUMBER_OR_COL",
            _number_or_name,
        ),
        column("--pvalue", "The table's p-values, or none. By default they are found."),
        click.option(
            "--ratio",
            is_flag=True,
            help="The estimates are ratios, and se is for their natural logarithm.",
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
