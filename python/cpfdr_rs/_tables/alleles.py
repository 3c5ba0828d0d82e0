"""Finds which allele a table's effects belong to, and turns the signs of tables that differ."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.labels import encode_labels
from .._input.names import fold
from .._types import Bools, Floats, Indices
from .frame import Frame
from .layouts import words_of
from .sample import holds_for_most

ROWS_SEARCHED = 1000
# In a few rows, both alleles may be missing.
MOST_EQUAL_SHARE = 0.02
MISSING_TEXT = ("", ".", "NA", "#NA")
# The first four codes are the bases, in an order in which the complement of k is 3 - k.
BASES, UNKNOWN = "ACGT", -1
ALLELE_CELL = re.compile(r"(?i:[ACGT]+|[DI])")
ALLELE_NAME = re.compile(r"allele|^(ref|alt|a ?[012]|n?ea)$")
VARIANT_ID = re.compile(r"rs\d+|(chr)?(\d\d?|[XY])[:_]\d+([:_][ACGT]+){0,2}")


class AlleleColumns(NamedTuple):
    """The other allele is the first of ``others`` that differs from the effect allele. ``marks``
    are columns that tell the tool. Unless ``is_certain``, the effects may instead belong to the
    other allele, in all the tables alike."""

    effect: Any
    others: tuple[Any, ...] = ()
    marks: tuple[str, ...] = ()
    is_certain: bool = True


# In these layouts the effect allele is certain.
KNOWN_ALLELES = (
    *(
        AlleleColumns(effect, other)
        for other in [("other_allele",), ("non_effect_allele",), ("NEA",), ("OA",), ()]
        for effect in ("effect_allele", "tested_allele", "EA")
    ),
    AlleleColumns("ALLELE1", ("ALLELE0",)),
    # SAIGE and METAL use the same two names the other way round.
    AlleleColumns("Allele2", ("Allele1",), ("AF_Allele2",)),
    AlleleColumns("Allele1", ("Allele2",), ("StdErr",)),
    *(
        AlleleColumns("A1", others, (plink_mark,))
        for others in [("OMITTED",), ("REF", "ALT"), ("A2",), ()]
        for plink_mark in ("OBS_CT", "NMISS", "TEST")
    ),
    AlleleColumns("A1", ("REF", "ALT")),
)


def known_alleles(frame: Frame, estimate: Any) -> AlleleColumns | None:
    # The GWAS Catalog's harmonised estimates belong to its harmonised alleles.
    prefix = "hm_" if fold(estimate).startswith("hm_") else ""
    for effect, others, marks, _ in KNOWN_ALLELES:
        names = [frame.optional(prefix + name) for name in (effect, *others, *marks)]
        if None not in names:
            return AlleleColumns(names[0], tuple(names[1 : 1 + len(others)]))
    return None


def columns_of_alleles(frame: Frame) -> list[Any]:
    """The columns whose cells or names show that they hold alleles."""
    return [
        name
        for name in frame.names
        if _holds(frame, name, ALLELE_CELL)
        or (ALLELE_NAME.search(words_of(name)) and _holds(frame, name, re.compile("[1-4]")))
    ]


def are_a_pair(frame: Frame, names: Sequence[Any]) -> bool:
    """Whether these could be the two alleles of each variant, which are never the same."""
    columns = [frame.series(name).head(ROWS_SEARCHED).to_list() for name in names]
    rows = zip(*([str(cell).upper() for cell in cells] for cells in columns), strict=True)
    return len(names) == 2 and bool(
        np.mean([one == other for one, other in rows]) <= MOST_EQUAL_SHARE
    )


def columns_showing_variants(frame: Frame) -> list[Any]:
    """The columns that show a table to be one of variants: any alleles, and any variants' ids."""
    ids = [name for name in frame.names if fold(name) == "snp" or _holds(frame, name, VARIANT_ID)]
    return ids + columns_of_alleles(frame)


def _holds(frame: Frame, name: Any, pattern: re.Pattern[str]) -> bool:
    cells = frame.series(name).head(ROWS_SEARCHED).drop_nulls().to_list()
    texts = [str(cell).strip().removesuffix(".0") for cell in cells]
    return holds_for_most(np.array([bool(pattern.fullmatch(text)) for text in texts]))


class Variants(NamedTuple):
    """The codes of each row's alleles, and whether its test is additive."""

    effect: Indices
    other: Indices
    reference: Indices
    is_additive: Bools

    def at(self, rows: Indices) -> Variants:
        """The index -1 gives unknown alleles."""
        effect, other, reference = (np.append(codes, UNKNOWN)[rows] for codes in self[:3])
        return Variants(effect, other, reference, np.append(self.is_additive, True)[rows])


class AlleleCodes:
    """Gives each allele one number in all the tables."""

    def __init__(self) -> None:
        self._codes = {base: code for code, base in enumerate(BASES)}

    def read(self, frame: Frame, columns: AlleleColumns, is_additive: Any) -> Variants:
        effect = self._encode(frame, columns.effect)
        other = reference = np.full(len(effect), UNKNOWN)
        for name in reversed(columns.others):
            codes = self._encode(frame, name)
            other = np.where(codes != effect, codes, other)
        if frame.optional("REF"):
            reference = self._encode(frame, "REF")
        return Variants(effect, other, reference, np.broadcast_to(is_additive, len(effect)))

    def text(self, codes: Indices) -> list[str | None]:
        return list(np.array([*self._codes, None], dtype=object)[codes])

    def _encode(self, frame: Frame, name: Any) -> Indices:
        labels, indexes = encode_labels(str(name), frame[name], len(frame.table))
        digits = dict(zip("1234", BASES, strict=True))
        texts = [str(label).strip().upper().removesuffix(".0") for label in labels]
        codes = [
            UNKNOWN
            if text in MISSING_TEXT
            else self._codes.setdefault(digits.get(text, text), len(self._codes))
            for text in texts
        ]
        return np.array([*codes, UNKNOWN]).take(indexes)


def _is_base(codes: Indices) -> Bools:
    return np.logical_and(codes >= 0, codes < len(BASES))


def is_indel(variants: Variants) -> Bools:
    return np.maximum(variants.effect, variants.other) >= len(BASES)


def _on_other_strand(variants: Variants) -> Variants:
    """An insertion or a deletion is written differently there, and so is left as it is."""
    effect, other = (
        np.where(_is_base(codes) & ~is_indel(variants), 3 - codes, codes) for codes in variants[:2]
    )
    return variants._replace(effect=effect, other=other)


def pair_keys(variants: Variants) -> Indices:
    """A number for each pair of alleles, which is the same in either order and on either strand."""
    keys: list[Any] = [
        ((np.minimum(effect, other) + 1).astype(np.int64) << 32) + np.maximum(effect, other) + 1
        for effect, other, *_ in (variants, _on_other_strand(variants))
    ]
    return np.asarray(np.minimum(*keys))


class Alignment(NamedTuple):
    """``signs`` is 1, -1, or NaN for a cell that is left out. It has a column for each table."""

    signs: Floats
    is_strand_unknown: Bools
    first: Variants


def align(tables: Sequence[Variants], *, has_minus_strand: bool) -> Alignment:
    """Compares each table with the first that names the unit's alleles. Every table has a row for
    each unit, whose alleles are unknown if the table lacks it."""
    stacked = Variants._make(np.column_stack(columns) for columns in zip(*tables, strict=True))
    n_named = (stacked.effect != UNKNOWN) * (1 + (stacked.other != UNKNOWN))
    chosen = n_named.argmax(axis=1)[:, None]
    first = Variants._make(np.take_along_axis(column, chosen, axis=1) for column in stacked)
    is_first = np.arange(len(tables)) == chosen

    direct, complemented = (_compare(one, first) for one in (stacked, _on_other_strand(stacked)))
    strands_differ = has_minus_strand or (np.isnan(direct) & ~np.isnan(complemented)).any()
    signs = np.where(np.isnan(direct), complemented, direct)
    # A/T and C/G read alike on both strands, and so may a variant of which one allele is named.
    could_be_palindrome = (first.other == 3 - first.effect) | (first.other == UNKNOWN)
    is_strand_unknown = strands_differ & could_be_palindrome & ~is_indel(first) & ~is_first
    # With the reference allele swapped, an insertion becomes a deletion: another variant.
    has_references = (stacked.reference != UNKNOWN) & (first.reference != UNKNOWN)
    is_other_indel = is_indel(first) & has_references & (stacked.reference != first.reference)
    cannot_turn = (signs < 0) & ~(stacked.is_additive & first.is_additive)
    is_strand_unknown &= ~np.isnan(signs)
    signs[is_strand_unknown | is_other_indel | cannot_turn] = np.nan
    return Alignment(signs, is_strand_unknown, Variants._make(column[:, 0] for column in first))


def _compare(variants: Variants, first: Variants) -> Floats:
    """1 where the alleles are those of ``first``, -1 where they are swapped, and else NaN."""
    is_named, lacks_other = variants.effect != UNKNOWN, variants.other == UNKNOWN
    is_same = (variants.effect == first.effect) & (lacks_other | (variants.other == first.other))
    is_swapped = (variants.effect == first.other) & (lacks_other | (variants.other == first.effect))
    return np.select([is_named & is_same, is_named & is_swapped], [1.0, -1.0], np.nan)
