"""Matches the rows of several tables by their ids, and their signs by their alleles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from .._tables.layouts import Alleles
from .._types import Floats

NUMBERS = ("estimate", "se", "df")
# The columns that only the frames of rounded tables have.
HALF_WIDTHS = ("estimate_half_width", "se_half_width")


@dataclass(frozen=True)
class Matched:
    """The arrays have a row for each id, and a column for each table."""

    ids: pl.Series
    estimate: Floats
    se: Floats
    df: Floats
    half_widths: tuple[Floats, Floats] | None
    counts: list[dict[str, int]]
    n_in_all: int


def allele_columns(alleles: Alleles | None, labels: Mapping[str, pl.Series]) -> dict[str, Any]:
    if alleles is None:
        return {}
    effect, *others = (
        labels[name].cast(pl.String).str.to_uppercase()
        for name in (alleles.effect, *alleles.others)
    )
    differing = [pl.when(own != effect).then(own) for own in others]
    other = pl.select(pl.coalesce(*differing, effect.clear(len(effect)))).to_series()
    return {"effect": effect, "other": other}


def require_distinct(ids: pl.Series, column: str, *, is_named: bool) -> None:
    advice = "keep one row for each" if is_named else "name the column of the ids with --id"
    if len(repeated := ids.filter(ids.is_duplicated()).drop_nulls()):
        raise ValueError(f"the id {repeated[0]!r:.80} is repeated in column {column!r}: {advice}")
    numbers = ids.cast(pl.Int64, strict=False).to_numpy()
    # Distinct numbers from 0 or 1 with no gap are those of rows, even if those were then sorted.
    if not is_named and len(ids) and numbers.min() in (0, 1) and np.ptp(numbers) < len(ids):
        raise ValueError(f"the first column, {column!r}, only numbers the rows: {advice}")


def match(frames: Sequence[pl.DataFrame]) -> Matched:
    """An id's signs are for the effect allele of the first table that names one for it."""
    ids = pl.concat([frame["id"] for frame in frames]).drop_nulls().unique(maintain_order=True)
    aligned = [
        ids.to_frame().join(own.with_columns(is_there=True), "id", "left", maintain_order="left")
        for own in frames
    ]
    presence = np.column_stack([own["is_there"].is_not_null() for own in aligned])
    is_shared = presence.sum(axis=1) > 1
    if not is_shared.any():
        firsts = " and ".join(repr(own["id"].head(2).to_list()) for own in frames[:2])
        raise ValueError(
            f"no id is in two tables: they start {firsts:.200}. Name the ids with --id"
        )
    signs = _signs(aligned)
    estimate, se, df = (np.column_stack([own[name] for own in aligned]) for name in NUMBERS)
    counts = [
        {
            "n_ids": int(is_there.sum()),
            "n_matched": int((is_there & is_shared).sum()),
            "n_without_id": frame["id"].null_count(),
            "n_turned": int((sign < 0).sum()),
            "n_other_alleles": int(np.isnan(sign).sum()),
        }
        for frame, is_there, sign in zip(frames, presence.T, signs.T, strict=True)
    ]
    return Matched(
        ids,
        estimate * signs,
        se * abs(signs),
        df,
        _half_widths(aligned),
        counts,
        int(presence.all(1).sum()),
    )


def _half_widths(aligned: Sequence[pl.DataFrame]) -> tuple[Floats, Floats] | None:
    if not any(HALF_WIDTHS[0] in frame.columns for frame in aligned):
        return None
    exact = pl.zeros(aligned[0].height, eager=True)
    of_estimates, of_se = (
        np.column_stack([frame.get_column(name, default=exact).fill_null(0) for frame in aligned])
        for name in HALF_WIDTHS
    )
    return of_estimates, of_se


def _signs(aligned: Sequence[pl.DataFrame]) -> Floats:
    """1 where the alleles agree or are not named, -1 where they are swapped, and else NaN."""
    signs = np.ones((aligned[0].height, len(aligned)))
    named = {place: own for place, own in enumerate(aligned) if "effect" in own.columns}
    if not named:
        return signs
    pairs = (
        pl.when(own["effect"].is_not_null()).then(own.select("effect", "other").to_struct())
        for own in named.values()
    )
    first = pl.select(pl.coalesce(*pairs)).to_series().struct.unnest()
    for place, own in named.items():
        is_same = (own["effect"] == first["effect"]) & _agree(own["other"], first["other"])
        crossed = own["effect"] == first["other"], own["other"] == first["effect"]
        is_swapped = crossed[0].fill_null(crossed[1]) & crossed[1].fill_null(crossed[0])
        is_same = is_same.fill_null(False) | own["is_there"].is_null()
        signs[:, place] = np.where(is_same, 1, np.where(is_swapped.fill_null(False), -1, np.nan))
    return signs


def _agree(one: pl.Series, other: pl.Series) -> pl.Series:
    """An allele that is not named agrees with any."""
    return (one == other).fill_null(True)
