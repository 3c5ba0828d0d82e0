"""The work of the commands ``proportions`` and ``rates``."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import proportion_test, rate_test
from .._discoveries.count_columns import CONTROL, RATE, Measure
from .files.table import Loaded, Needs
from .job import Job, Task
from .picture import Picture
from .summary import ADDS, Outcome


def run_on_counts(command: str, measure: Measure, flags: dict[str, Any]) -> None:
    job, control = Job.taking(command, flags), flags.pop("control") or ()
    roles = {role: flags.pop(role) for role in (measure.count, measure.size)}
    roles |= dict(zip(CONTROL, control, strict=False))
    names = list(roles.values())

    def test(loaded: Loaded, groups: Any, picture: Picture | None) -> Outcome:
        count, size, *others = (loaded.numbers[name] for name in names)
        found = (rate_test if measure is RATE else proportion_test)(
            count,
            size,
            control=(others[0], others[1]) if others else None,
            alpha=job.alpha,
            groups=groups,
            nan_policy="omit",
            **flags,
        )
        if picture is not None:
            picture.draw(
                found, _observed(measure, count, size, *others), measure.values[bool(others)]
            )
        return Outcome.of(found, groups)

    job.run(Task([names], lambda _: Needs(names), test, ADDS, roles))


def _observed(measure: Measure, count: Any, size: Any, *control: Any) -> Any:
    with np.errstate(all="ignore"):
        if not control:
            return count / size
        if measure is RATE:
            return count * control[1] / (size * control[0])
        return count * (control[1] - control[0]) / ((size - count) * control[0])
