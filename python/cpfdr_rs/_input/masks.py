"""Reads a mask as people write one: with booleans, 1 and 0, or yes and no."""

from __future__ import annotations

from typing import Any

import numpy as np

from .containers import as_floats, materialise
from .errors import InputError, unravel
from .labels import encode_labels, with_labels

WORDS_FOR_TRUE = ("1", "1.0", "true", "t", "yes", "y")
WORDS_FOR_FALSE = ("0", "0.0", "false", "f", "no", "n", "", "na", "nan")


def as_mask(name: str, value: Any) -> Any:
    """Floats of 1 and 0, with the pandas labels of ``value``. A missing entry is 0."""
    value = materialise(value, name)
    if not (shape := (len(value),) if hasattr(value, "to_pylist") else np.shape(value)):
        raise TypeError(f"{name} must have True or False for each row, but is {value!r:.80}")
    try:
        numbers, entries = np.nan_to_num(as_floats(name, value)), None
    except (TypeError, ValueError):
        flat = np.ravel(value) if len(shape) > 1 else value
        labels, codes = encode_labels(name, flat, int(np.prod(shape)))
        meanings = dict.fromkeys(WORDS_FOR_TRUE, 1.0) | dict.fromkeys(WORDS_FOR_FALSE, 0.0)
        of_labels = [meanings.get(str(label).strip().lower(), np.nan) for label in labels]
        numbers = np.array([*of_labels, 0.0])[codes].reshape(shape)
        entries = np.array([*labels, None], dtype=object)[codes]
    if (is_bad := (numbers != 0) & (numbers != 1)).any():
        first = int(is_bad.argmax())
        entry = float(numbers.flat[first]) if entries is None else entries[first]
        rule = "a mask must be True or False for each row, but "
        raise InputError(rule, name, unravel(first, shape), f" is {entry!r:.80}")
    return with_labels(numbers, value)
