"""The work of the command ``replicate``: match several tables' rows, and test them."""

from __future__ import annotations

import dataclasses
import io
from dataclasses import dataclass
from typing import Any

import click
import numpy as np
import polars as pl

from .._tables import several
from .._tables.columns import Columns
from .._tables.findings import holds_zero
from .._tables.request import Request
from .._tables.table_estimates import arrays_of
from .._types import RoundingName
from .estimates import needs_of_estimates, require_one_interval, take_request
from .files.source import Source
from .files.table import Loaded, Needs, load
from .job import Job, Run
from .matching import HALF_WIDTHS, Matched, allele_columns, match, require_distinct
from .summary import CommandOutcome


def run_on_studies(flags: dict[str, Any]) -> None:
    job, paths, request = Job.taking("replicate", flags), flags.pop("tables"), take_request(flags)
    if len(paths) < 2:
        raise click.UsageError("give at least two tables, one for each study")
    if flags["independent_studies"] == flags.pop("shared_samples"):
        raise click.UsageError(
            "give either --independent-studies, if no sample is in two of them, or --shared-samples"
        )
    require_one_interval("--null", flags)
    has_null_zero = holds_zero(flags["interval"] or (0, 0))
    of_reading = (flags.pop(name) for name in ("id", "df", "log_base", "rounding"))
    reader, log = _Reader(request, has_null_zero, *of_reading), several.new_log()
    with job.running(paths, {"df": "--df"}) as run:
        studies, frames = zip(*(reader.read(run, path) for path in paths), strict=True)
        ends = several.common_ends(studies, flags.pop("fold_change"), flags.pop("interval"), log)
        scales = np.array(several.find_scales(studies, log, is_point_null=tuple(ends) == (0, 0)))
        matched = match(frames)
        estimate, se = matched.estimate * scales, matched.se * scales
        options: Any = {"null": ends, "same_sign": not flags.pop("any_sign"), "alpha": job.alpha}
        widths = matched.half_widths
        widths = widths and (widths[0] * scales, widths[1] * scales)
        found = several.test_studies(
            studies, scales, estimate, se, matched.df, widths, log, **options, **flags
        )
        outcome = CommandOutcome.of(found)
        marks = {f"supporting_{k}": own for k, own in enumerate(found.supporting.T, start=1)}
        facts = [
            {**study.facts(), "scale": scale, **counts}
            for study, scale, counts in zip(studies, scales.tolist(), matched.counts, strict=True)
        ]
        if not found.n_tested:
            raise ValueError(
                f"no id is left in enough tables. {'. '.join(_in_words(matched, facts))}"
            )
        run.write(
            _as_table(matched.ids, estimate, se),
            dataclasses.replace(
                outcome,
                columns=outcome.columns | marks,
                text="\n".join([*_in_words(matched, facts), outcome.text]),
                facts=outcome.facts | {"tables": facts, "n_in_all_tables": matched.n_in_all},
            ),
        )


@dataclass(frozen=True)
class _Reader:
    request: Request
    has_null_zero: bool
    id_columns: tuple[str, ...]
    df: float | str | None
    log_base: Any
    rounding: RoundingName

    def read(self, run: Run, path: str) -> tuple[several.Study, pl.DataFrame]:
        """The frame has a row for each id."""
        try:
            loaded = run.read(path, self.request.column_sets(), self._choose, [])
            columns = loaded.columns()
            study = several.Study.read(
                path, columns, self.request, self.df, self.log_base, self.rounding
            )
            labels = {"id": loaded.labels[self._id_in(columns)].cast(pl.String)}
            labels |= allele_columns(study.alleles, loaded.labels)
            numbers = arrays_of(study.reading)
            if widths := study.reading.rows.half_widths(holds_zero=self.has_null_zero):
                numbers |= dict(zip(HALF_WIDTHS, np.broadcast_arrays(*widths), strict=True))
            frame = pl.DataFrame(labels | numbers, nan_to_null=True)
            if (is_covariate := study.reading.rows.is_covariate) is not None:
                frame = frame.filter(~is_covariate)
            require_distinct(frame["id"], self._id_in(columns), is_named=bool(self.id_columns))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        columns.release()
        return study, frame

    def _id_in(self, columns: Columns) -> str:
        present = (name for name in self.id_columns if name in columns)
        return next(present, self.id_columns[0] if self.id_columns else str(columns.names[0]))

    def _choose(self, head: Columns) -> Needs:
        needs, alleles = needs_of_estimates(head, self.request, self.df), several.find_alleles(head)
        names = [self._id_in(head), *((alleles.effect, *alleles.others) if alleles else ())]
        return dataclasses.replace(needs, labels=[*needs.labels, *names])


def _as_table(ids: pl.Series, estimate: Any, se: Any) -> Loaded:
    """The units, as if they had been read from a file."""
    columns = {"id": ids}
    for place in range(estimate.shape[1]):
        columns |= {f"estimate_{place + 1}": estimate[:, place], f"se_{place + 1}": se[:, place]}
    file = io.BytesIO()
    pl.DataFrame(columns, nan_to_null=True).write_parquet(file, compression="lz4")
    return load(Source(file), [], lambda _: Needs([], ["id"]))


def _in_words(matched: Matched, facts: list[dict[str, Any]]) -> list[str]:
    lines = [f"Ids in all {len(facts)} tables: {matched.n_in_all} of {len(matched.ids)}"]
    for own in facts:
        counted = {
            "ids": own["n_ids"],
            "of them in another table": own["n_matched"],
            "rows with no id, left out": own["n_without_id"] or None,
            "signs turned for swapped alleles": own["n_turned"] or None,
            "left out for other alleles": own["n_other_alleles"] or None,
        }
        words = [f"{count} {what}" for what, count in counted.items() if count is not None]
        words += [f"times {own['scale']:.4g} for the first table's scale"] * (own["scale"] != 1)
        lines.append(f"{own['name']}: {', '.join(words)}")
    return lines
