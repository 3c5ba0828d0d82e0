"""What every command does around its test: read, check, write and sum up."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from .. import CpfdrWarning, InputError
from .._tables.layouts import fold
from .files.drafts import is_stream, replacing
from .files.output import Output, require_known_format
from .files.sniff import Wanted
from .files.table import Loaded, Needs, loading
from .picture import Picture, require_drawable
from .summary import Outcome, in_words, summarise


@dataclass(frozen=True)
class Task:
    """What one command needs of the table, and what it does with it."""

    wanted: Wanted
    choose: Callable[[list[str]], Needs]
    # It gets the columns, the groups, and where to draw any plot.
    test: Callable[[Loaded, pl.Series | None, Picture | None], Outcome]
    # The names of the columns that it adds, less their prefix.
    adds: Sequence[str]
    # The columns behind the library's arguments, for its errors.
    roles: Mapping[str, str]


@dataclass(frozen=True)
class Job:
    """The options that all commands share."""

    command: str
    table: str
    alpha: float
    by: tuple[str, ...]
    sheet: str | None
    prefix: str
    summary_json: str | None
    output: str
    spreadsheet_safe: bool
    cautions: list[str]
    plot: str | None = None

    @classmethod
    def taking(cls, command: str, flags: dict[str, Any]) -> Job:
        """Takes its own out of ``flags``."""
        names = [field.name for field in dataclasses.fields(cls)[1:]]
        return cls(command, **{name: flags.pop(name) for name in names if name in flags})

    def run(self, task: Task) -> None:
        if self.plot is not None:
            require_drawable(self.plot)
        self._refuse_overwriting()
        require_known_format(self.output)
        with contextlib.ExitStack() as files:
            # The outputs are opened first, so that a bad path fails before any long work.
            summary_file, plot_file = (
                None if path is None else files.enter_context(replacing(path))
                for path in (self.summary_json, self.plot)
            )
            picture = Picture(self.plot, plot_file) if self.plot and plot_file else None
            file = files.enter_context(replacing(self.output))
            with loading(
                self.table, task.wanted, lambda names: self._needs(task, names), self.sheet
            ) as loaded:
                outcome, cautions = self._test(task, loaded, picture)
                summary = summarise(self.command, self.alpha, loaded, outcome, cautions)
                added = {self.prefix + name: outcome.columns[name] for name in task.adds}
                Output(loaded, added, self.spreadsheet_safe).write(file, self.output)
            if summary_file:
                summary_file.write(json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n")
                summary_file.flush()
        tell(in_words(summary, outcome))

    def _refuse_overwriting(self) -> None:
        """Only a named output may be the input, which it then replaces at the very end."""
        paths = {
            "the table": self.table,
            "-o": self.output,
            "--summary-json": self.summary_json,
            "--plot": self.plot,
        }
        named = [(flag, path) for flag, path in paths.items() if path is not None]
        for (first, one), (second, other) in itertools.combinations(named, 2):
            is_in_place = second == "-o" and other != "-" and not is_stream(other)
            if not is_in_place and _identity(one, first) == _identity(other, second) is not None:
                raise ValueError(f"{second} {other} would overwrite {first}")

    def _needs(self, task: Task, names: list[str]) -> Needs:
        needs = task.choose(names)
        for name in task.adds:
            if fold(self.prefix + name) in map(fold, names):
                raise ValueError(
                    f"the table already has a column {self.prefix + name!r}:"
                    " choose another --prefix"
                )
        return dataclasses.replace(needs, labels=[*needs.labels, *self.by])

    def _test(
        self, task: Task, loaded: Loaded, picture: Picture | None
    ) -> tuple[Outcome, list[str]]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", CpfdrWarning)
            try:
                outcome = task.test(loaded, self._groups(loaded), picture)
            except InputError as error:
                column = task.roles.get(error.argument, error.argument)
                place = f"row {error.index[0] + 1} of column {column!r}" if error.index else column
                raise ValueError(error.naming(place)) from None
        return outcome, [*self.cautions, *(str(warning.message) for warning in caught)]

    def _groups(self, loaded: Loaded) -> pl.Series | None:
        """A label from several columns joins their cells by commas, and escapes their own."""
        columns = [loaded.labels[name] for name in dict.fromkeys(self.by)]
        if len(columns) < 2:
            return columns[0] if columns else None
        frame = pl.DataFrame({str(place): column for place, column in enumerate(columns)})
        cells = pl.all().cast(pl.String).str.replace_all(r"[\\,]", r"\$0")
        joined = frame.lazy().select(pl.concat_str(cells, separator=", ").cast(pl.Categorical))
        return joined.collect(engine="streaming").to_series()


def _identity(path: str, flag: str) -> object:
    """What two names of one regular file have in common."""
    try:
        if path == "-":
            path = "/dev/stdin" if flag == "the table" else "/dev/stdout"
        found = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return (
        (found.st_dev, found.st_ino)
        if os.path.isfile(path) and not (is_stream(path) and flag == "--summary-json")
        else None
    )


def tell(text: str) -> None:
    """With standard error closed, ``print`` would write into the table on standard output."""
    if sys.stderr is not None:
        print(text, file=sys.stderr)
