"""Tells type checkers that a function's result has the pandas labels of its first argument."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, cast, overload

from .._types import ArrayLike, Floats

if TYPE_CHECKING:
    import pandas

Others = ParamSpec("Others")


# Frames and Series are described by their members, because if the stubs of pandas are not
# installed, its classes match any argument.
class _Frame(Protocol):
    @property
    def iloc(self) -> Any: ...


class _Series(_Frame, Protocol):
    def to_frame(self) -> Any: ...


class _KeepsLabels(Protocol[Others]):
    __name__: str

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, x: _Series, *args: Others.args, **options: Others.kwargs
    ) -> pandas.Series[float]: ...
    @overload
    def __call__(
        self, x: _Frame, *args: Others.args, **options: Others.kwargs
    ) -> pandas.DataFrame: ...
    @overload
    def __call__(self, x: ArrayLike, *args: Others.args, **options: Others.kwargs) -> Floats: ...


def keeps_labels(
    function: Callable[Concatenate[ArrayLike, Others], Floats],
) -> _KeepsLabels[Others]:
    return cast("_KeepsLabels[Others]", function)
