"""The work of the commands ``proportions`` and ``rates``."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import proportion_test, rate_test
from .files.table import Needs
from .job import Job
from .summary import ADDS, CommandOutcome


def run_on_counts(command: str, arguments: tuple[str, str], flags: dict[str, Any]) -> None:
    """``arguments`` names the count and its size, both as flags and in the library."""
    job, path, is_rate = Job.taking(command, flags), flags.pop("table"), command == "rates"
    roles = {role: flags.pop(role) for role in arguments}
    roles |= {f"control[{place}]": name for place, name in enumerate(flags.pop("control") or ())}
    names = list(roles.values())
    with job.running([path], roles) as run:
        loaded = run.read(path, [names], lambda _: Needs(names), ADDS)
        count, size, *control = (loaded.numbers[name] for name in names)
        found = (rate_test if is_rate else proportion_test)(
            count,
            size,
            control=(control[0], control[1]) if control else None,
            alpha=job.alpha,
            groups=run.groups(loaded),
            nan_policy="omit",
            **flags,
        )
        if run.picture is not None:
            run.picture.draw(found, loaded, *_observed(count, size, *control, is_rate=is_rate))
        run.write(loaded, CommandOutcome.of(found))


def _observed(count: Any, size: Any, *control: Any, is_rate: bool) -> tuple[Any, str]:
    """Each row's value of what is tested, and its name."""
    with np.errstate(all="ignore"):
        if not control:
            return count / size, "rate" if is_rate else "proportion"
        if is_rate:
            return count * control[1] / (size * control[0]), "rate ratio"
        return count * (control[1] - control[0]) / ((size - count) * control[0]), "odds ratio"
