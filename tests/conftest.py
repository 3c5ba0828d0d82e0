import signal
from pathlib import Path

import pytest
from cpfdr_rs._cli import process
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def outside_file():
    """Other people's files are not committed. They are read from beside the checkout."""

    def find(name):
        path = Path(__file__).parents[2] / "shared" / name
        if not path.exists():
            pytest.skip(f"{name} is third-party data, and is not on this machine")
        return path

    return find


@pytest.fixture
def cpfdr(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(words, *more):
        status = process.run([*words.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return run
