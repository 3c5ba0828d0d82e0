"""Matches the rows of several tables by their ids and, for variants, by their alleles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Indices
from . import alleles
from .alleles import AlleleCodes, AlleleColumns, Variants
from .frame import narwhals
from .studies import Study

ABSENT = -1


class Matching:
    """``rows`` has a row for each unit and a column for each table. It holds the index of the
    table's row, or `ABSENT`. ``signs`` has the same shape, and is NaN where a row is left out.
    ``columns`` has the ids and any alleles of the units, and ``counts`` the facts for each
    table."""

    def __init__(self, studies: Sequence[Study], named: Sequence[AlleleColumns] | None) -> None:
        ids, id_codes = _encode_ids(studies)
        codes, variants, keys = AlleleCodes(), None, id_codes
        if named is not None:
            variants = [
                codes.read(study.frame, columns, study.reading.rows.is_additive)
                for study, columns in zip(studies, named, strict=True)
            ]
            if all(columns.others for columns in named):
                keys = _with_alleles(id_codes, variants)
        self.rows, first_rows = _rows_of_units(studies, keys, variants)
        is_there = self.rows != ABSENT
        self.columns: dict[str, Any] = {"id": ids[first_rows]}
        self.signs = np.where(is_there, 1.0, np.nan)
        is_strand_unknown = np.zeros_like(is_there)
        if variants is not None:
            of_units = [table.at(rows) for table, rows in zip(variants, self.rows.T, strict=True)]
            self.signs, is_strand_unknown, first = alleles.align(
                of_units, has_minus_strand=any(study.has_minus_strand() for study in studies)
            )
            is_certain = named is not None and named[0].is_certain
            titles = (
                ("effect_allele", "other_allele")
                if is_certain
                else ("first_allele", "second_allele")
            )
            self.columns |= zip(titles, map(codes.text, first[:2]), strict=True)

        tables_with_id = np.sum([_has_each(table, len(ids)) for table in id_codes], axis=0)
        is_shared = is_there.sum(axis=1) > 1
        if np.max(tables_with_id, initial=0) < 2:
            starts = " and ".join(repr(study.ids.head(2).to_list()) for study in studies[:2])
            raise ValueError(
                f"no id is in two tables: they start {starts:.200}. Name the ids with `id`"
            )
        self.counts = []
        for index, (study, table_ids) in enumerate(zip(studies, id_codes, strict=True)):
            with_id = table_ids[table_ids != ABSENT]
            n_usable = np.count_nonzero(is_shared & ~np.isnan(self.signs[:, index]))
            n_unknown = np.count_nonzero(is_strand_unknown[:, index])
            n_ids_shared = np.count_nonzero(tables_with_id[with_id] > 1)
            counts: dict[str, Any] = {
                "n_ids": len(with_id),
                "n_matched": n_ids_shared,
                "n_without_id": np.count_nonzero(study.is_variant_or_gene) - len(with_id),
                "n_turned": np.count_nonzero(self.signs[:, index] < 0),
                "n_strand_unknown": n_unknown,
                "n_other_alleles": n_ids_shared - n_usable - n_unknown,
            }
            self.counts.append({name: int(count) for name, count in counts.items()})


def _has_each(codes: Indices, n_codes: int) -> Any:
    return np.minimum(np.bincount(codes[codes != ABSENT], minlength=n_codes), 1)


def _encode_ids(studies: Sequence[Study]) -> tuple[Any, list[Indices]]:
    """The ids of all the tables end to end, and a code for each row of each table."""
    nw, backend = narwhals(), studies[0].ids.implementation
    columns = [
        study.ids
        if study.ids.implementation == backend
        else nw.new_series("id", study.id_list(), nw.String, backend=backend)
        for study in studies
    ]
    ids = nw.concat([column.alias("id").to_frame() for column in columns])["id"]
    codes = ids.rank("dense").fill_null(0).cast(nw.Int64).to_numpy() - 1
    codes[~np.concatenate([study.is_variant_or_gene for study in studies])] = ABSENT
    return ids, np.split(codes, np.cumsum([len(column) for column in columns])[:-1])


def _with_alleles(id_codes: list[Indices], variants: list[Variants]) -> list[Indices]:
    """A key for each id and pair of alleles, so that one site may have several variants."""
    pairs = np.unique(np.concatenate([*map(alleles.pair_keys, variants)]), return_inverse=True)[1]
    ids = np.concatenate(id_codes)
    keys = np.where(ids == ABSENT, ABSENT, ids * (pairs.max(initial=0) + 1) + pairs)
    return np.split(keys, np.cumsum([len(codes) for codes in id_codes])[:-1])


def _rows_of_units(
    studies: Sequence[Study], keys: list[Indices], variants: list[Variants] | None
) -> tuple[Indices, Indices]:
    """The units come in the order of their first rows. Also returns those rows' indexes among the
    rows of all the tables."""
    distinct, first_rows, units = np.unique(np.concatenate(keys), True, True)
    order = np.argsort(first_rows)
    order = order[distinct[order] != ABSENT]
    rows = np.full((len(distinct), len(studies)), ABSENT)
    by_table = np.split(units, np.cumsum([len(table) for table in keys])[:-1])
    for index, (study, table_units) in enumerate(zip(studies, by_table, strict=True)):
        rows[table_units, index] = np.arange(len(table_units))
        is_repeated = (np.bincount(table_units)[table_units] > 1) & (keys[index] != ABSENT)
        if variants is not None:
            # An insertion and a deletion can share an id and a pair of alleles. Both are left out.
            rows[table_units[is_repeated], index] = ABSENT
            is_repeated &= ~alleles.is_indel(variants[index])
        if is_repeated.any():
            raise ValueError(
                f"{study.name}: the id {study.ids[int(is_repeated.argmax())]!r:.80} is repeated in"
                f" column {study.id_name!r}: keep one row for each, or name other ids with `id`"
            )
    return rows[order], first_rows[order]
