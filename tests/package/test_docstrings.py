"""Every public function has an example. It runs, as does that of any public class."""

import doctest
import importlib
import inspect

import cpfdr_rs
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

SUBMODULES = [
    "",
    ".compat",
    ".distributed",
    ".plot",
    ".reference",
    ".simulate",
    ".tables",
    ".theory",
]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (importlib.import_module(f"cpfdr_rs{suffix}") for suffix in SUBMODULES)
    for name in module.__all__
}
NAMES = [
    name
    for name, value in PUBLIC.items()
    if inspect.isfunction(value) or (inspect.isclass(value) and ">>>" in value.__doc__)
]


@pytest.mark.parametrize("name", NAMES)
def test_example(name, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    names = {"cpfdr_rs": cpfdr_rs, "np": np, "stats": stats}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    pyplot.close("all")
    assert attempted and not failed
