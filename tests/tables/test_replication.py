"""Several tables in Python: their ids, alleles and strands."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from cpfdr_rs import replication_test, table_replication_test
from scipy import stats

COMPLEMENT = str.maketrans("ACGT", "TGCA")
PAIRS = np.array([[a, b] for a in "ACGT" for b in "ACGT" if a != b])


def two_studies(seed, n=400):
    rng = np.random.default_rng(seed)
    effect, se = rng.choice([0, 0, 0, 1, -1], n), rng.uniform(0.1, 0.3, n)
    alleles = PAIRS[rng.integers(len(PAIRS), size=n)]
    tables = []
    for beta in rng.normal(effect * (rng.random((2, n)) < 0.8), se):
        columns = {"id": [f"rs{k}" for k in range(n)], "EA": alleles[:, 0], "NEA": alleles[:, 1]}
        p = 2 * stats.norm.sf(np.abs(beta) / se)
        tables.append(pd.DataFrame(columns | {"BETA": beta, "SE": se, "P": p}))
    return tables


def expected_of(tables):
    beta, se = (np.column_stack([table[name] for table in tables]) for name in ("BETA", "SE"))
    return replication_test(beta, se, independent_studies=True)


def swapped(table, rows):
    turned = table.assign(EA=table["NEA"], NEA=table["EA"], BETA=-table["BETA"])
    return table.mask(pd.Series(rows), turned, axis=0)


def on_other_strand(table, rows):
    flipped = table.assign(
        **{name: table[name].str.translate(COMPLEMENT) for name in ("EA", "NEA")}
    )
    return table.mask(pd.Series(rows), flipped, axis=0)


@pytest.mark.parametrize("seed", range(20))
def test_swaps_strands_and_order_change_nothing_but_what_is_left_out_and_counted(seed):
    tables, rng = two_studies(seed), np.random.default_rng([seed, 1])
    shares = rng.choice([0, 0.3, 1], 2)
    saved = [
        on_other_strand(swapped(table, rng.random(400) < 0.5), rng.random(400) < share)
        for table, share in zip(tables, shares, strict=True)
    ]
    saved = [table.sample(frac=1, random_state=rng) for table in saved]
    found = table_replication_test(saved, independent_studies=True)
    is_palindrome = tables[0]["EA"].str.translate(COMPLEMENT) == tables[0]["NEA"]
    is_kept = ~is_palindrome | (shares[0] == shares[1] != 0.3)
    ids, expected = tables[0]["id"][is_kept], expected_of([table[is_kept] for table in tables])
    np.testing.assert_allclose(found.adjusted[ids], expected.adjusted, rtol=1e-9)
    assert found.n_tested == is_kept.sum() and found.n_rejected == expected.n_rejected > 30
    assert found.to_dict()["tables"][1]["n_strand_unknown"] == (~is_kept).sum()


@pytest.mark.parametrize("first", [lambda table: table, pl.from_pandas, pa.table])
@pytest.mark.parametrize("second", [lambda table: table, pl.from_pandas, pa.table])
def test_tables_of_any_libraries(first, second):
    tables = two_studies(0)
    found = table_replication_test(
        {"a": first(tables[0]), "b": second(tables[1][::-1])}, independent_studies=True
    )
    np.testing.assert_array_equal(found.adjusted, expected_of(tables).adjusted)
    assert type(found.matched) is type(first(tables[0]))
    np.testing.assert_array_equal(found.matched["estimate_2"], tables[1]["BETA"])


def test_ids_come_from_an_index_of_text_and_missing_ones_are_counted():
    first, second = two_studies(0)
    second.loc[:3, "id"] = [".", "NA", "#NA", None]
    found = table_replication_test([first.set_index("id"), second], independent_studies=True)
    assert (found.n_tested, found.to_dict()["tables"][1]["n_without_id"]) == (396, 4)
    numbered = [table.assign(id=3 * np.arange(400)) for table in (first, second)]
    with pytest.raises(ValueError, match="name the column of the ids"):
        table_replication_test(numbered, independent_studies=True)
    numbered[1]["id"] = numbered[1]["id"].astype(float)
    assert table_replication_test(numbered, independent_studies=True, id="id").n_tested == 400


@pytest.mark.parametrize("names", [("coded_all", "noncoded_all"), ("a_1", "a_0"), ("A1", "A2")])
def test_an_uncertain_effect_allele_is_refused_unless_the_tables_share_its_column(names):
    tables = two_studies(0)
    expected, new_names = expected_of(tables).adjusted, dict(zip(("EA", "NEA"), names, strict=True))
    tables[1] = swapped(tables[1], np.arange(400) % 2 == 0)
    renamed = [table.rename(columns=new_names) for table in tables]
    with pytest.raises(ValueError, match="effect allele of table 2 is not certain"):
        table_replication_test([tables[0], renamed[1]], independent_studies=True)
    for given, effect in (([tables[0], renamed[1]], ["auto", names[0]]), (renamed, "auto")):
        found = table_replication_test(given, independent_studies=True, effect_allele=effect)
        np.testing.assert_array_equal(found.adjusted, expected)


def test_variants_with_no_alleles_need_the_users_word():
    tables = [table.drop(columns=["EA", "NEA"]) for table in two_studies(0)]
    with pytest.raises(ValueError, match="effect_allele=None"):
        table_replication_test(tables, independent_studies=True)
    found = table_replication_test(tables, independent_studies=True, effect_allele=None)
    np.testing.assert_array_equal(found.adjusted, expected_of(tables).adjusted)


def test_harmonised_estimates_go_with_harmonised_alleles():
    first, second = two_studies(0)
    names = {"EA": "hm_effect_allele", "NEA": "hm_other_allele", "BETA": "hm_beta"}
    both = swapped(second, np.ones(400, bool)).join(second[list(names)].rename(columns=names))
    found = table_replication_test(
        [first, both], independent_studies=True, estimate=["BETA", "hm_beta"], se="SE"
    )
    np.testing.assert_array_equal(found.adjusted, expected_of([first, second]).adjusted)


def test_rows_whose_sign_cannot_be_turned_are_left_out():
    first, second = two_studies(0)
    second = swapped(second, np.arange(400) < 100)
    dominant = [table.assign(TEST="DOM") for table in (first, second)]
    found = table_replication_test(dominant, independent_studies=True)
    assert (found.n_tested, found.to_dict()["tables"][1]["n_other_alleles"]) == (300, 100)

    def as_plink(table, ref, alt):
        alleles = {"REF": ref, "ALT": alt, "A1": "AT", "OMITTED": "A", "OBS_CT": 10**6}
        return table.drop(columns=["EA", "NEA"]).assign(**alleles)

    is_deletion = np.arange(400) < 50
    mixed = as_plink(second, np.where(is_deletion, "AT", "A"), np.where(is_deletion, "A", "AT"))
    tables = [as_plink(first, "A", "AT"), mixed]
    assert table_replication_test(tables, independent_studies=True).n_tested == 350


def test_the_rows_of_regenies_covariates_are_no_variants():
    first, second = two_studies(0)
    both = pd.concat([first.assign(TEST="ADD-INT_SNP"), first.assign(TEST="ADD-INT_age")])
    found = table_replication_test([both, second], independent_studies=True)
    np.testing.assert_array_equal(found.adjusted, expected_of([first, second]).adjusted)


def test_the_other_allele_is_found_beside_a_known_effect_allele():
    first, second = two_studies(0)
    tables = [first, swapped(second, np.arange(400) % 2 == 0)]
    renamed = [table.rename(columns={"NEA": "A2"}) for table in tables]
    found = table_replication_test(renamed, independent_studies=True)
    np.testing.assert_array_equal(found.adjusted, expected_of([first, second]).adjusted)
