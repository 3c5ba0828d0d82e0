"""What happens when the simplex fails, which a private solver that always fails brings about."""

import numpy as np
import pytest
from cpfdr_rs import UncertifiedWarning, reference, sequential_pvals
from cpfdr_rs._notes import NoteLog
from cpfdr_rs._pvalues.findings import act_on_diagnostics
from support import CROSSING, assert_exact, diagnose, sample


def test_highs_takes_over():
    x = sample(60)
    p, work = diagnose(x, CROSSING, "sequential", "starved")
    assert_exact(p, reference.sequential_pvals(x, CROSSING))
    assert (work.fallbacks, work.worst_gap) == (60, 0)


def test_what_nothing_can_certify_is_conservative_and_warned_of():
    x = sample(600)
    (p, work), exact = diagnose(x, CROSSING, "sequential", "starved"), sequential_pvals(x, CROSSING)
    assert np.all(p >= exact * (1 - 1e-8)) and np.any(p > 1.01 * exact)
    with pytest.warns(UncertifiedWarning):
        act_on_diagnostics(work, NoteLog())
