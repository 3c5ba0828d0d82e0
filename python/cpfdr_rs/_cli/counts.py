"""The work of the commands ``proportions`` and ``rates``."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

from .. import proportion_test, rate_test
from .job import Job
from .summary import CommandOutcome

ARGUMENTS = {"proportions": ("successes", "trials"), "rates": ("events", "exposure")}
HOW_TO_CHOOSE = (
    "--overdispersion is required. If a row were measured again, would it differ only by counting"
    " noise? If so, give none. If not, or if you are unsure, give estimate, or the known factor on"
    " the variance"
)


def run_on_counts(command: str, flags: dict[str, Any]) -> None:
    job, path, is_rate = Job.taking(command, flags), flags.pop("table"), command == "rates"
    failures = flags.pop("failures", None)
    if not is_rate and (failures is None) == (flags["trials"] is None):
        raise click.UsageError("give either --trials or --failures")
    if flags["overdispersion"] is None:
        raise click.UsageError(HOW_TO_CHOOSE)
    controls = flags.pop("negative_controls")
    # The columns, by the names of the library's arguments.
    roles = {role: flags.pop(role) or failures for role in ARGUMENTS[command]}
    roles |= {f"control[{index}]": name for index, name in enumerate(flags.pop("control") or ())}
    names = list(roles.values())
    if failures is not None:
        # The library's errors about the trials quote the sum of two columns.
        for size_role, index in zip([*roles][1::2], range(0, len(names), 2), strict=True):
            roles[size_role] = " + ".join(names[index : index + 2])
    with job.running([path], roles | {"negative_controls": controls}) as run:
        table = run.open(path, [names])
        loaded = run.load(table, names, [controls] if controls else [])
        columns = [loaded.numbers[name] for name in names]
        if failures is not None:
            columns[1::2] = map(np.add, columns[::2], columns[1::2])
        count, size, *control = columns
        found = (rate_test if is_rate else proportion_test)(
            count,
            size,
            control=(control[0], control[1]) if control else None,
            negative_controls=loaded.labels.get(controls),
            alpha=job.alpha,
            groups=run.groups(loaded),
            nan_policy="omit",
            **flags,
        )
        if run.picture is not None:
            run.picture.draw_volcano(
                found, loaded, *_observed(count, size, *control, is_rate=is_rate)
            )
        run.write(table, CommandOutcome.of(found))


def _observed(count: Any, size: Any, *control: Any, is_rate: bool) -> tuple[Any, str]:
    """Each row's value of what is tested, and its name."""
    with np.errstate(all="ignore"):
        if not control:
            return count / size, "rate" if is_rate else "proportion"
        if is_rate:
            return count * control[1] / (size * control[0]), "rate ratio"
        return count * (control[1] - control[0]) / ((size - count) * control[0]), "odds ratio"
