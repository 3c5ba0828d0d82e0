"""A slice of benches/soak.py, a problem on which HiGHS overshoots the optimum, three with a
check point a hair above an atom, and one whose edge must be searched more than once."""

import pytest
import soak


@pytest.mark.parametrize("seeds", [range(300), [71175], [20168, 60180, 85839], [1326]], ids=str)
def test_soak(seeds):
    tallies = [soak.check(seed) for seed in seeds]
    assert [name for tally in tallies for name in tally if name.startswith("FAILED")] == []
    assert all(tally["ranks checked"] for tally in tallies)
