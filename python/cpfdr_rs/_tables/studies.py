"""One table as a study, and what several studies must have in common: alleles and a scale."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input.containers import is_missing
from .._input.names import fold
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._types import Floats, RoundingName
from .._warnings import TableAssumptionWarning
from . import alleles
from .alleles import MISSING_TEXT, AlleleColumns
from .frame import Frame, narwhals
from .reading import Reading
from .request import Request
from .scale import find_base

# An effect is clear if it lies this many standard errors from 0.
CLEAR_Z = 2.5
# With independent errors, two z statistics lie within `CLOSE_Z` of each other with at most this
# chance, whatever the effects are.
CLOSE_Z, CHANCE_OF_CLOSE = 0.4, 0.223
# A number, which may be written as a list numbers its items.
NUMBER = r"^[-+#(]?\d[\d.,]*(?:[eE][-+]?\d+)?\)?$"


class Study:
    """``log_base`` serves only if the table does not tell its base, since the tables may differ."""

    def __init__(
        self,
        name: str,
        table: Any,
        request: Request,
        id_name: Any,
        log_base: Any,
        rounding: RoundingName,
    ) -> None:
        self.name, self.frame, self.notes = name, Frame(table), NoteLog()
        self.reading = Reading(self.frame, request, RoundingCheck(rounding, self.notes))
        layout, is_covariate = self.reading.layout, self.reading.rows.is_covariate
        self.base = find_base(layout, request, None) or find_base(layout, request, log_base)
        self.id_name, self.ids = _read_ids(self.frame, id_name)
        # The rows of covariates repeat their variant's id.
        self.is_variant_or_gene = (
            np.ones(len(self.ids), dtype=bool) if is_covariate is None else ~is_covariate
        )

    def id_list(self) -> list[str | None]:
        return [None if is_missing(cell) else cell for cell in self.ids.to_list()]

    def has_minus_strand(self) -> bool:
        name = self.frame.optional("strand")
        return name is not None and "-" in map(str, self.frame.series(name).unique().to_list())


def _read_ids(frame: Frame, name: Any) -> tuple[str, Any]:
    """The name of the ids' column, and the ids as text, with nulls for those that are missing."""
    nw, is_named = narwhals(), name is not None
    index = nw.maybe_get_index(frame.table)
    if index is not None and (index.name == name if is_named else index.inferred_type == "string"):
        name, ids = index.name or "the index", nw.from_native(index.to_series(), series_only=True)
    else:
        name = frame.spelling(name) if is_named else frame.names[0]
        ids = frame.series(name)
    # Whole numbers are often saved as floats, as pandas does if one of them is missing.
    text = ids.cast(nw.String).str.strip_chars()
    text = text.str.replace(r"\.0$", "").zip_with(
        text.str.contains(r"^\d+\.0$").fill_null(False), text
    )
    is_null = ids.is_null() | text.is_in([*MISSING_TEXT, "NaN"])
    ids = text.alias("id").to_frame().select(nw.when(~is_null).then(nw.col("id")))["id"]
    present = ids.drop_nulls()
    if not is_named and 2 * present.str.contains(NUMBER).sum() > len(present):
        raise ValueError(
            f"the first column, {name!r}, holds numbers, which might be row numbers and not ids:"
            " name the column of the ids with `id`"
        )
    return str(name), ids


def choose_alleles(
    studies: Sequence[Study], effect: Sequence[Any], other: Sequence[Any], *, needs_direction: bool
) -> list[AlleleColumns] | str | None:
    """Each table's columns of alleles, or None if they need no aligning, or else why they cannot be
    aligned. ``needs_direction`` says that the null treats the two signs differently."""
    if all(name is None for name in effect):
        return None
    is_wide = _has_alleles_for_each_study(studies)
    chosen = [
        None if is_wide and name in ("auto", None) else _alleles_of(study, name, other_name)
        for study, name, other_name in zip(studies, effect, other, strict=True)
    ]
    lacking = [study.name for study, found in zip(studies, chosen, strict=True) if found is None]
    if not lacking:
        return [*filter(None, chosen)]
    if not any(alleles.columns_showing_variants(study.frame) for study in studies):
        return None
    # Whichever of two columns has the effect allele, it is the same in tables of one layout.
    first, *others = (alleles.columns_of_alleles(study.frame) for study in studies)
    share_a_pair = alleles.are_a_pair(studies[0].frame, first) and all(
        names == first for names in others
    )
    if share_a_pair and not (needs_direction or is_wide):
        return [AlleleColumns(first[0], (first[1],), is_certain=False)] * len(studies)
    return (
        f"the effect allele of {', '.join(lacking)} is not certain, so the signs of the tables"
        " cannot be compared: name each table's column with `effect_allele`. If the signs are"
        " aligned already in every table, pass `effect_allele=None`. To count effects of either"
        " sign, pass `same_sign=False`"
    )


def _has_alleles_for_each_study(studies: Sequence[Study]) -> bool:
    """Whether one wide table has columns of alleles that are named like its columns of estimates,
    as A1.x and A1.y are like BETA.x and BETA.y."""
    first, second = (study.reading.layout.estimate for study in studies[:2])
    pairs = itertools.permutations(alleles.columns_of_alleles(studies[0].frame), 2)
    return first != second and _difference(first, second) in itertools.starmap(_difference, pairs)


def _difference(*names: Any) -> list[str]:
    """What is left of each name without the start and the end that they have in common."""
    texts = [*map(fold, names)]
    for _ in ("start", "end"):
        common = os.path.commonprefix(texts)  # noqa: RUF071 (these are not paths)
        texts = [text.removeprefix(common)[::-1] for text in texts]
    return texts


def _alleles_of(study: Study, effect: Any, other: Any) -> AlleleColumns | None:
    frame = study.frame
    known = alleles.known_alleles(frame, study.reading.layout.estimate)
    if effect in ("auto", None):
        if known is None or (known.others and other is None):
            return known
        effect = known.effect
    effect = frame.spelling(effect)
    if other is not None:
        return AlleleColumns(effect, (other,))
    others = [name for name in alleles.columns_of_alleles(frame) if name != effect]
    if len(others) == 1 and alleles.are_a_pair(frame, [effect, *others]):
        return AlleleColumns(effect, (others[0],))
    return known if known and known.effect == effect else AlleleColumns(effect)


def find_scales(studies: Sequence[Study], log: NoteLog, *, is_point_null: bool) -> list[float]:
    """What puts each study's estimates on the scale of the first. A test of 0 needs no scale."""
    bases = [study.base for study in studies if study.base is not None]
    if len(bases) == len(studies):
        return [math.log(base.value) / math.log(bases[0].value) for base in bases]
    if bases and not is_point_null:
        unknown = next(study for study in studies if study.base is None)
        raise ValueError(
            f"the tables cannot be put on one scale: some hold logarithms, and"
            f" {unknown.reading.layout.estimate!r} in {unknown.name} may not. If it does, give its"
            " base with `log_base`"
        )
    if not is_point_null and len({study.reading.layout.name for study in studies}) > 1:
        message = (
            "the tables are from different tools, and do not say their units: their estimates are"
            " taken to be on one scale"
        )
        log.add("table", message, warning=TableAssumptionWarning)
    return [1.0] * len(studies)


def refuse_shared_errors(studies: Sequence[Study], z: Floats) -> None:
    """Refuses two studies whose z statistics are closer than independent errors allow."""
    for (i, first), (j, second) in itertools.combinations(enumerate(studies), 2):
        pairs = z[np.isfinite(z[:, [i, j]]).all(axis=1)][:, [i, j]]
        # One copy may have the opposite contrast.
        fewer, more = sorted(int(np.sum(np.abs(pairs @ [1, s]) < CLOSE_Z)) for s in (1, -1))
        expected = CHANCE_OF_CLOSE * len(pairs)
        # Standard errors that are too large would raise both counts alike.
        if more > max(2 * expected, expected + 4 * math.sqrt(expected), 2 * fewer):
            raise ValueError(
                f"{first.name} and {second.name} agree more closely than independent studies can,"
                " as two analyses of the same samples do. Give studies with no sample in common, or"
                " pass `independent_studies=False`"
            )


def warn_of_opposite_contrasts(studies: Sequence[Study], z: Floats, log: NoteLog) -> None:
    signs = np.where(np.abs(z) > CLEAR_Z, np.sign(z), 0)
    for study, agreements in zip(studies[1:], (signs[:, 1:] * signs[:, :1]).T, strict=True):
        n_clear, n_opposite = np.count_nonzero(agreements), np.count_nonzero(agreements < 0)
        # This is two standard deviations above a half.
        if n_opposite > n_clear / 2 + math.sqrt(n_clear):
            message = (
                f"{n_opposite} of the {n_clear} effects that are clear in both {studies[0].name}"
                f" and {study.name} have opposite signs. If the latter has the opposite contrast,"
                " name it in `flip`"
            )
            log.add("table", message, warning=TableAssumptionWarning)
