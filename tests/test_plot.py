"""Each figure draws the right numbers, on the axes that it is given."""

import io

import cpfdr_rs
import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import Empirical, Envelope, Normal, composite_test, plot, procedure_m
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats
from support import CROSSING, sample

X = sample(2000)
FOUND = composite_test(X, CROSSING, alternative="less", alpha=0.1)


def drawn(function, *arguments, **options):
    ax = Figure().subplots()
    assert function(*arguments, ax=ax, **options) is ax
    assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()
    return ax


def test_the_curve_last_meets_the_line_at_the_number_of_discoveries():
    ranks, heights = drawn(plot.step_up_curves, FOUND).lines[0].get_data()
    assert ranks[heights <= 0.1].max() == FOUND.n_rejected


def test_discoveries_against_alpha():
    constrained, worst = (
        line.get_ydata()[-1] for line in drawn(plot.discoveries, FOUND, max_alpha=0.1).lines
    )
    assert constrained == FOUND.n_rejected
    assert worst == np.sum(stats.false_discovery_control(FOUND.worst_case_pvalues) <= 0.1)


def test_stacked_weights_reach_one_and_no_more():
    top = drawn(plot.coefficients, X, CROSSING).collections[-1].get_paths()[0].vertices[:, 1]
    assert top.max() == pytest.approx(1)


def test_the_fit_has_a_layer_for_each_kind_of_null():
    nulls = [Envelope(Normal(0.05), Normal(-0.05)), Empirical(CROSSING[1].rvs(999, random_state=0))]
    ax = drawn(plot.null_fit, X, nulls)
    assert len(ax.collections) == 2 and ax.patches[0].get_data().values.sum() == len(X)


def test_rejection_intervals():
    p = np.append(np.linspace(0, 1, 900), np.linspace(0.4, 0.401, 100))
    ax = drawn(plot.rejection_intervals, p, procedure_m(p, 0.1, reference_points=[0, 0.4]))
    assert [line.get_xdata()[0] for line in ax.lines] == [0.4]


def test_several_families_are_refused():
    with pytest.raises(ValueError, match="several families"):
        plot.discoveries(
            composite_test(X, CROSSING, alternative="less", groups=np.arange(2000) % 2)
        )


def test_another_procedure_is_refused():
    with pytest.raises(ValueError, match="shows BH"):
        plot.step_up_curves(composite_test(X, CROSSING, alternative="less", procedure="by"))


def test_the_volcano_counts_what_the_worst_case_misses():
    estimate = np.random.default_rng(0).normal(np.repeat([0, 3.2], [2700, 300]))
    found, worst = (
        cpfdr_rs.interval_test(estimate, 1, null=(-1, 1), alpha=0.2, method=m)
        for m in ("adaptive", "max")
    )
    ax = plot.volcano(found, estimate)
    is_missed = found.rejected & ~worst.rejected
    for points, sign in ((ax.collections[2], 1), (ax.collections[4], -1)):
        expected = estimate[is_missed & (found.direction == sign)]
        np.testing.assert_array_equal(points.get_offsets()[:, 0], expected)
    assert is_missed.any() and [line.get_xdata()[0] for line in ax.lines] == [-1, 1]


def test_each_group_has_a_panel_whose_names_and_legend_are_clear_of_the_points():
    rng = np.random.default_rng(0)
    names = pd.Index([f"_g$\\{i}$" for i in range(3000)])
    estimate = pd.Series(rng.normal(rng.choice([0, 0, 0, 5, -5], 3000)), names)
    found = cpfdr_rs.interval_test(estimate, 1, null=(-1, 1), groups=np.resize(["a$^$", "b"], 3000))
    figure = plot.volcano(found, estimate, top=6).figure
    figure.canvas.draw()
    assert [ax.get_title() for ax in figure.axes] == ["a$^$", "b"]
    for place, ax in enumerate(figure.axes):
        assert {text.get_text() for text in ax.texts} == set(
            estimate[place::2].abs().nlargest(6).index
        )
        boxes = [Text.get_window_extent(text) for text in ax.texts]
        boxes.append(ax.get_legend().get_window_extent())
        points = ax.transData.transform(np.vstack([dots.get_offsets() for dots in ax.collections]))
        assert [box.count_contains(points) for box in boxes] == [0] * 7
        assert [box.count_overlaps(boxes) for box in boxes] == [1] * 7


def test_labels_stay_text():
    names = ["_first", "a$^$b"]
    for ax in (
        drawn(plot.discoveries, dict.fromkeys(names, FOUND.worst_case_pvalues)),
        drawn(plot.coefficients, X, dict(zip(names, CROSSING, strict=False))),
    ):
        ax.figure.savefig(io.BytesIO())
        shown = " ".join(text.get_text() for text in ax.get_legend().get_texts())
        assert all(name in shown for name in names)


def test_an_infinite_ratio_is_drawn_beyond_the_threshold():
    found = cpfdr_rs.proportion_test(
        [50, 2, 3], 100, control=([0, 10, 9], 100), null=(1, 1), overdispersion="none"
    )
    assert drawn(plot.volcano, found, [np.inf, 0.18, 0.31]).collections[1].get_offsets()[0, 0] > 1


def test_a_tables_ratios_are_drawn_as_the_logarithms_that_were_tested():
    table = pd.DataFrame({"OR": [0.5, 1.1], "SE": 0.01})
    ax = drawn(plot.volcano, cpfdr_rs.table_test(table, fold_change=1.5), table["OR"])
    assert ax.collections[1].get_offsets()[0, 0] == np.log(0.5) and ax.get_xlabel() == "ln(OR)"
