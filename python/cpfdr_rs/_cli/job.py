"""What every command does around its test: read, check, write and sum up."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from .. import CpfdrWarning, InputError
from .._io.atomic import is_stream, replacing
from .._io.header import Wanted
from .._io.output import Output, require_known_format
from .._io.table import FileOptions, Loaded, Table, open_table
from .picture import Picture, require_drawable
from .summary import CommandOutcome, in_words, summarise


@dataclass(frozen=True)
class Job:
    """The options that all commands share."""

    command: str
    alpha: float
    file_options: FileOptions
    prefix: str
    summary_json: str | None
    output: str
    spreadsheet_safe: bool
    cautions: list[str]
    by: tuple[str, ...] = ()
    plot: str | None = None
    label: str | None = None

    @classmethod
    def taking(cls, command: str, flags: dict[str, Any]) -> Job:
        """Takes the shared options out of ``flags``."""
        flags["file_options"] = FileOptions(*map(flags.pop, FileOptions._fields))
        names = [field.name for field in dataclasses.fields(cls)[1:]]
        return cls(command, **{name: flags.pop(name) for name in names if name in flags})

    @contextlib.contextmanager
    def running(self, tables: Sequence[str], roles: Mapping[str, str]) -> Iterator[Run]:
        """``roles`` has the columns behind the library's arguments, for its errors."""
        if self.plot is not None:
            require_drawable(self.plot)
        self._refuse_overwriting(tables)
        require_known_format(self.output)
        with contextlib.ExitStack() as stack:
            caught = stack.enter_context(warnings.catch_warnings(record=True))
            warnings.simplefilter("always", CpfdrWarning)
            run = Run(self, stack, caught)
            try:
                yield run
            except InputError as error:
                column = roles.get(error.argument, error.argument)
                where = f"row {error.index[0] + 1} of column {column!r}" if error.index else column
                words = error.naming(where)
                for argument, name in roles.items():
                    words = words.replace(f", where {argument} is", f", where {name!r} is")
                raise ValueError(words) from None
        tell(run.words)

    def _refuse_overwriting(self, tables: Sequence[str]) -> None:
        """Only a named output may be a sole input, which it then replaces at the very end."""
        paths = [("the table", table) for table in tables]
        paths += [("-o", self.output), ("--summary-json", self.summary_json or "")]
        named = [(flag, path) for flag, path in [*paths, ("--plot", self.plot or "")] if path]
        for (first, one), (second, other) in itertools.combinations(named, 2):
            is_in_place = second == "-o" and other != "-" and not is_stream(other)
            if is_in_place and len(tables) == 1:
                continue
            is_same = _identity(one, first) == _identity(other, second) is not None
            if first == second and (is_same or one == other):
                raise ValueError(f"the table {other} is given twice")
            if is_same:
                raise ValueError(f"{second} {other} would overwrite {first}")


class Run:
    """A job with its outputs open, so that a bad path has failed before any long work."""

    def __init__(
        self, job: Job, files: contextlib.ExitStack[Any], caught: list[warnings.WarningMessage]
    ) -> None:
        self._job, self._files, self._caught, self.words = job, files, caught, ""
        self._inputs: list[Table] = []
        self._summary_file, plot_file = (
            None if path is None else files.enter_context(replacing(path))
            for path in (job.summary_json, job.plot)
        )
        self.picture = Picture(job.plot, plot_file, job.label) if job.plot and plot_file else None
        self._file = files.enter_context(replacing(job.output))

    def open(self, path: str, wanted: Wanted) -> Table:
        self._inputs.append(
            self._files.enter_context(open_table(path, wanted, self._job.file_options))
        )
        return self._inputs[-1]

    def load(
        self,
        table: Table,
        numbers: Sequence[str],
        labels: Sequence[str] = (),
        optional: Sequence[str] = (),
    ) -> Loaded:
        """Loads these columns of the table that will be written, and any for groups and labels."""
        job = self._job
        self._require_new_names(table, ["adjusted"])
        of_picture = self.picture.labels_in(table) if self.picture else []
        return table.load(numbers, [*labels, *job.by, *of_picture], optional)

    def _require_new_names(self, table: Table, added: Iterable[str]) -> None:
        for name in (self._job.prefix + name for name in added):
            if name.casefold() in map(str.casefold, table.names):
                raise ValueError(
                    f"the table already has a column {name!r}: choose another --prefix"
                )

    def groups(self, loaded: Loaded) -> pl.Series | None:
        """A label from several columns joins their cells by commas, and escapes any commas in
        them."""
        columns = [loaded.labels[name] for name in dict.fromkeys(self._job.by)]
        if len(columns) < 2:
            return columns[0] if columns else None
        frame = pl.DataFrame({str(index): column for index, column in enumerate(columns)})
        cells = pl.all().cast(pl.String).str.replace_all(r"[\\,]", r"\$0")
        joined = frame.lazy().select(pl.concat_str(cells, separator=", ").cast(pl.Categorical))
        return joined.collect(engine="streaming").to_series()

    def write(self, table: Table, outcome: CommandOutcome, last: Mapping[str, Any] = {}) -> None:
        """``last`` has further columns, which follow the outcome's and get no prefix."""
        job = self._job
        self._require_new_names(table, outcome.columns)
        cautions = [*job.cautions, *(str(warning.message) for warning in self._caught)]
        if not table.height:
            cautions.append("the table has no row that can be tested")
        summary = summarise(
            job.command, job.alpha, self._inputs, outcome, [*dict.fromkeys(cautions)]
        )
        added = {job.prefix + name: column for name, column in outcome.columns.items()}
        Output(table, {**added, **last}, job.spreadsheet_safe).write(self._file, job.output)
        if self._summary_file:
            self._summary_file.write(
                json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n"
            )
            self._summary_file.flush()
        self.words = in_words(summary, outcome, self._inputs)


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
