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


def _number_or_name(_: Any, __: Any, text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


of_every_command = _together(
    click.option("--alpha", default=0.05, callback=_check_alpha, help="The target FDR."),
    click.option("--sheet", metavar="NAME", help="The sheet, if a workbook has several tables."),
    click.option("--no-header", is_flag=True, help="The columns have no names, and are 1, 2, 3..."),
    click.option("--prefix", default="cp_", help="The start of the added columns' names."),
    click.option("--summary-json", metavar="FILE", help="Also write the summary as JSON."),
    click.option(
        "-o", "--output", default="-", metavar="FILE", help="A .csv, .tsv, .gz or .parquet file."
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
method = click.option("--method", type=click.Choice(["adaptive", "max"]), default="adaptive")
independent = click.option(
    "--independent", is_flag=True, help="The rows are independent by design."
)
plot = _together(
    click.option("--plot", metavar="FILE", help="Also draw a volcano plot: .png, .pdf or .svg."),
    click.option("--label", metavar="COL", help="Names its top hits. By default the first column."),
)
of_counts = _together(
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
        "--covariate", metavar="COL", help="Adapt within strata of these numbers or labels."
    ),
    independent,
)
of_reading = _together(
    click.option(
        "--fold-change", type=float, metavar="F", help="The interval from -log(F) to log(F)."
    ),
    click.option(
        "--log-base",
        type=click.Choice(["2", "e", "10"]),
        callback=lambda _, __, base: base if base in (None, "e") else float(base),
        help="That of the estimates, if their tool does not tell.",
    ),
    click.option("--estimate", metavar="COL", help="Unshrunken estimates. Known tools' are found."),
    click.option("--se", metavar="COL", help="Their standard errors."),
    click.option("--statistic", metavar="COL", help="In place of --se: se = estimate/statistic."),
    click.option(
        "--df",
        metavar="NUMBER_OR_COL",
        callback=_number_or_name,
        help="Degrees of freedom. By default they are solved from the table's p-values.",
    ),
    click.option(
        "--pvalue",
        metavar="COL",
        default="auto",
        callback=lambda _, __, name: None if name == "none" else name,
        help="The table's own p-values, or none. By default they are found by what they hold.",
    ),
    click.option("--ratio", is_flag=True, help="The estimates are ratios, and se is for their ln."),
)
of_estimates = _together(of_reading, method, of_adaptation, rounding, n_total, plot)
