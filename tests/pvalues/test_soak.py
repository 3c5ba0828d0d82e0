"""A slice of validation/soak.py, a problem on which HiGHS overshoots the optimum, three with a
check point a hair above an atom, and one whose edge must be searched more than once."""

import pytest
from support import diagnose

from validation import soak


@pytest.mark.parametrize("seeds", [range(300), [71175], [20168, 60180, 85839], [1326]], ids=str)
def test_soak(seeds):
    tallies = [soak.check(seed) for seed in seeds]
    assert [name for tally in tallies for name in tally if name.startswith("FAILED")] == []
    solved = [tally for tally in tallies if tally["problems"]]
    assert len(solved) >= 0.95 * len(seeds) and all(tally["ranks checked"] for tally in solved)


def test_a_restart_does_not_climb_from_the_origin_for_each_new_constraint():
    """Here 235 nulls meet a singular basis, and hundreds of constraints join after it."""
    x, nulls, _, alternative, method, fraction = soak.make_problem(71443)
    _, work = diagnose(x, nulls, method, fraction=fraction, alternative=alternative)
    assert (work.fallbacks, work.worst_gap) == (0, 0)
    assert work.pivots < 6 * len(x)
