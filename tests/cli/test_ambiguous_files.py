"""Small files that could be read in two ways get the right one, or a message."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

RATES = "rates t.csv --events ev --exposure pop --overdispersion none --null 0"
STUDIES = "replicate --independent-studies"
TOWNS = "town,ev,pop\nA,12,24310\nB,3,8045\nC,40,15220\n"


@pytest.fixture
def run(cpfdr):
    def run(words, text=None, encoding="utf-8"):
        if text is not None:
            Path("t.csv").write_text(text, encoding)
        status, _, err = cpfdr(f"{words} --summary-json s.json -o out.csv")
        return err if status else json.loads(Path("s.json").read_text()) | {"printed": err}

    return run


@pytest.mark.parametrize(
    "text",
    [
        "id,ev,pop\na,1,12.340\nb,3,8.045\nc,40,15.221\nd,0,999\n",
        "month;ev;pop\n01.2024;12;24.310\n02.2024;3;8.045\n",
        "id\tev\tpop\n1,2\t12\t24,310\n3,4\t3\t8,045\n",
        "id;ev;pop;share\na;12;24.310;0.5\nb;3;8.045;0.25\n",
    ],
)
def test_a_mark_that_the_file_does_not_settle_is_refused(run, text):
    assert "--decimal" in run(f"{RATES} 0.5", text)


def test_a_typed_zero_does_not_turn_decimals_into_thousands(run):
    summary = run(f"{RATES} 0.5", "id,ev,pop\na,1,12.340\nb,3,8.045\nc,40,15.221\nd,0,0\n")
    assert summary["n_rejected"] == 1
    assert pd.read_csv("out.csv")["cp_worst_case_pvalue"][2] == pytest.approx(
        stats.poisson.sf(39, 0.5 * 15.221)
    )


def test_spaces_between_thousands_do_not_shift_the_columns(run):
    assert "one number or two" in run(f"{RATES} 0.5", "town ev pop\nA 12 24 310\nB 3 8 045\n")


def test_added_columns_get_the_decimal_comma_of_the_other_columns(run):
    run(f"{RATES} 0.5", "town;ev;pop;share\nA;12;24;0,49\nB;3;8;0,37\n")
    assert "." not in Path("out.csv").read_text()


@pytest.mark.parametrize("ending", ["D,5", "chr1:3", "F;90;1000\nG;80;2000\n", "D E\tF"])
def test_a_row_is_never_taken_for_a_note(run, ending):
    text = (TOWNS.replace(",", "\t") if "\t" in ending else TOWNS) + ending
    assert "line 5 has" in run(f"{RATES} 0.5", text)


@pytest.mark.parametrize("note", ["Source: Office, 2021", "# 2021", "These are provisional data"])
def test_a_note_is_counted(run, note):
    assert run(f"{RATES} 0.5", f"{TOWNS}{note}\n")["n_lines_below_table"] == 1


def test_the_summary_says_when_the_encoding_was_a_guess(run):
    text = TOWNS.replace("A,", "Zürich,")
    assert "--encoding" in run(f"{RATES} 0.5", text, "cp1252")["printed"]
    assert "--encoding" not in run(f"{RATES} 0.5", text)["printed"]


@pytest.mark.parametrize("missing", ["NA,8045", "NA,NA", "3,8045"])
@pytest.mark.parametrize("by", ["", "--by region"])
def test_a_total_is_untested_beside_suppressed_cells_and_in_a_group_of_its_own(run, missing, by):
    rows = f"n,12,24310\nn,{missing}\nn,40,15220\ns,5,11873\ns,7,19004\nall,67,78452\n"
    summary = run(f"{RATES} 0.0005 {by}", f"region,ev,pop\n{rows}")
    assert summary["untested"]["totals"] == summary["n_rejected"] == 1


def study(seed, effect, **columns):
    beta = np.random.default_rng(seed).normal(effect)
    return pd.DataFrame(columns | {"BETA": beta, "SE": 1, "P": 2 * stats.norm.sf(abs(beta))})


def test_pvalues_that_keep_a_point_before_their_exponent_still_check_the_table(run):
    text = study(0, np.repeat([6, 0], [20, 20])).to_csv(index=False, sep=";")
    with_commas = re.sub(r"\.(\d+)\b", r",\1", text)
    assert re.search(r"\.\d+e-", with_commas)
    assert run("interval t.csv --null 0 0", with_commas)["table"]["is_checked"]


@pytest.mark.parametrize("form", ["{}", "{}.0", "{}."])
def test_row_numbers_are_no_ids_in_any_form_or_beside_a_note(run, form):
    numbers = [*map(form.format, range(1, 300)), "Source: our study"]
    for seed in (1, 2):
        study(seed, np.zeros(300), No=numbers).to_csv(f"{seed}.csv", index=False)
    assert "might be row numbers" in run(f"{STUDIES} 1.csv 2.csv")


@pytest.mark.parametrize("names", [("A1.x", "A1.y"), ("EA", "EA.y"), ("ours", "theirs")])
def test_a_wide_table_needs_the_effect_allele_of_each_study(run, names):
    effect, is_swapped = np.repeat([6, 0], [40, 260]), np.arange(300) % 2 == 0
    first = study(1, effect, SNP=[f"rs{k}" for k in range(300)], allele="A")
    second = study(2, np.where(is_swapped, effect, -effect), allele=np.where(is_swapped, "G", "A"))
    suffix = "" if names[0] == "EA" else ".x"
    wide = first.add_suffix(suffix).join(second.add_suffix(".y"))
    wide = wide.rename(columns={f"allele{suffix}": names[0], "allele.y": names[1]})
    wide.to_csv("w.csv", index=False)
    words = f"{STUDIES} w.csv --estimate BETA{suffix} --estimate BETA.y --se SE{suffix} --se SE.y"
    assert "--effect-allele" in run(words)
    assert run(f"{words} --effect-allele {names[0]} --effect-allele {names[1]}")["n_rejected"] == 0


def test_alleles_of_unknown_roles_get_neutral_names_and_notes_are_counted(run):
    ids = [f"rs{k}" for k in range(300)]
    for seed in (1, 2):
        text = study(seed, np.zeros(300), SNP=ids, REF="C", ALT="T").to_csv(index=False)
        Path(f"{seed}.csv").write_text(f"{text}# made up\n")
    assert run(f"{STUDIES} 1.csv 2.csv")["n_lines_below_table"] == 2
    assert [*pd.read_csv("out.csv")][-2:] == ["first_allele", "second_allele"]
