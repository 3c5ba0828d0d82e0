"""Made-up files that are easy to misread."""

import json
import shlex
from pathlib import Path

import pytest
from support import ROOT

FOLDER = ROOT / "tests" / "tables" / "awkward"
STUDIES = "replicate --independent-studies"
A2 = "--effect-allele auto --effect-allele A2"
COUNTS_04 = "--successes cases --trials reports --control other_cases other_reports --null 0 1"
COUNTS_11 = "proportions @11_not_available.csv --successes returns --trials discharges --null 0 .22"
COUNTS_12 = "proportions @12_two_counts.tsv --successes ALT_COUNT --failures REF_COUNT"
TABLE_15 = "interval @15_spaces_in_header_tabs_below.txt --null 0 0"


@pytest.fixture
def run(cpfdr):
    def run(words):
        arguments = [
            FOLDER / word[1:] if word.startswith("@") else word for word in shlex.split(words)
        ]
        if words.startswith(("rates", "proportions")):
            arguments += ["--overdispersion", "none"]
        status, _, err = cpfdr("", *arguments, "--summary-json", "s.json")
        return err if status else json.loads(Path("s.json").read_text())

    return run


@pytest.mark.parametrize(
    ("words", "n_rejected", "n_tested"),
    [
        ("rates @01_thousands_points.csv --events Fälle --exposure Einwohner --null 0 .0005", 1, 5),
        (f"{STUDIES} @02_first.tsv @02_effect_is_A2_agrees.tsv {A2}", 6, 40),
        (f"{STUDIES} @02_first.tsv @02_effect_is_A2_disagrees.tsv {A2}", 0, 40),
        (f"{STUDIES} @03_plus_strand.tsv @03_minus_strand_disagrees.tsv", 0, 28),
        (f"proportions @04_at_least_3_cases.csv {COUNTS_04}", 0, 220),
        ("interval @05_odds_ratios_few_rows.csv --null 0 0 --ratio", 7, 7),
        ("adjust @06_permutation_zeros.csv --column p", 0, 300),
        ("rates @07_total_row.csv --events falls --exposure bed_days --null 0 .005", 0, 6),
        (
            "rates @09_thousands_commas.csv --events thefts --exposure population --null 0 .0005",
            1,
            5,
        ),
        ("rates @10_notes_below.txt --events Deaths --exposure Population --null 0 .0005", 1, 4),
        (f"{COUNTS_11} --na 'Not Available' --na 'Too Few to Report'", 1, 3),
        (
            f"{COUNTS_12} --null .47 .53",
            1,
            3,
        ),
        (f"{STUDIES} @02_first.tsv @13_alleles_as_digits.tsv", 6, 40),
        (f"{STUDIES} @14_beta.tsv @14_effect.tsv", 6, 40),
        (f"{STUDIES} @14_beta.tsv @14_effect.tsv --estimate BETA --estimate EFFECT --se SE", 6, 40),
        (f"{TABLE_15} --estimate EFFECT_A1 --se SE", 6, 40),
        ("interval @16_se_minus_one.tsv --null 0 0", 6, 39),
        (f"{STUDIES} @02_first.tsv @17_multiallelic.tsv", 6, 40),
    ],
)
def test_the_right_result(run, words, n_rejected, n_tested):
    summary = run(words)
    assert (summary["n_rejected"], summary["n_tested"]) == (n_rejected, n_tested)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (f"{STUDIES} @02_first.tsv @02_effect_is_A2_agrees.tsv", "--effect-allele"),
        ("interval @05_odds_ratios_few_rows.csv --null 0 0", "--ratio"),
        (COUNTS_11, "--na 'Not Available'"),
        (TABLE_15, "--estimate EFFECT_A1 --se SE"),
        ("interval @18_positive_betas.tsv --null 0 0", "--pvalue none"),
    ],
)
def test_the_refusal_names_the_next_step(run, words, advice):
    message = run(words)
    assert advice in message and ("--ratio" in message) == (advice == "--ratio")


def test_permutation_pvalues_beside_the_wald_test_are_not_used(run):
    columns = "--estimate x|beta --statistic x|z"
    summary = run(f"interval @19_permutation_beside_wald.tsv --null -.2 .2 {columns}")
    assert summary["table"]["held_to"] == ["x|wald-p-value"]
