"""The argument ``covariate``, which holds numbers or labels."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._types import Bools, Floats
from .containers import as_floats, materialise
from .families import Families
from .labels import encode_labels, with_labels

LABEL_TYPES = ("category", "Categorical", "Enum", "dictionary", "bool", "Bool", "str", "String")


class Covariate:
    """The checked argument. ``other_columns`` is passed to `Families`, which aligns the covariate
    with the data and finds its missing values."""

    def __init__(self, given: Any) -> None:
        self.is_automatic = isinstance(given, str)
        if self.is_automatic and given != "auto":
            raise ValueError(
                f'covariate must be "auto", None or a value for each row, but is {given!r:.80}'
            )
        self.are_labels = False
        self.labels: list[Any] = []
        self.other_columns: dict[str, Any] = {}
        if given is not None and not self.is_automatic:
            self.are_labels = declares_labels(given)
            given = materialise(given, "covariate")
            self.are_labels = self.are_labels or not _holds_numbers(given)
            self.other_columns["covariate"] = self._codes(given) if self.are_labels else given

    def values(self, families: Families) -> Floats | None:
        """Each tested row's number, or the index of its label in ``labels``."""
        values = families.others.get("covariate")
        return None if values is None else families.gather(values)

    def adaptive_options(
        self, families: Families, adjusts_for_dependence: bool, rows: Bools | None = None
    ) -> _core.AdaptiveOptions:
        values = self.values(families)
        values = values if values is None or rows is None else values[rows]
        return _core.AdaptiveOptions(
            adjusts_for_dependence, values, self.are_labels, self.is_automatic
        )

    def _codes(self, given: Any) -> Any:
        shape = (len(given),) if isinstance(given, list | tuple) else np.shape(given)
        flat = np.ravel(given) if len(shape) != 1 else given
        self.labels, codes = encode_labels("covariate", flat, int(np.prod(shape)))
        return with_labels(np.where(codes < 0, np.nan, codes).reshape(shape), given)


def declares_labels(given: Any) -> bool:
    """Whether a container's type says that it holds labels, even if they look like numbers."""
    return str(getattr(given, "dtype", getattr(given, "type", ""))).startswith(LABEL_TYPES)


def _holds_numbers(given: Any) -> bool:
    try:
        as_floats("covariate", given)
    except (TypeError, ValueError):
        return False
    return not (isinstance(given, list | tuple) and all(type(item) is bool for item in given))
