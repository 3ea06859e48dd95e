"""Read-only array fields for frozen dataclasses."""

from collections.abc import Iterable
from copy import copy
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybrid.model.base.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Records = NDArray[Any]
Texts = NDArray[Any]  # of numpy's StringDType

_Frozen = TypeVar("_Frozen")


def frozen(name: str, data: ArrayLike, kind: type, shape: tuple[int, ...]) -> NDArray[Any]:
    """A read-only copy of `data` as float, int or bool. -1 in `shape` stands for any length."""
    try:
        array = np.array(data, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if array.ndim != len(shape) or any(
        wanted not in (-1, got) for wanted, got in zip(shape, array.shape, strict=True)
    ):
        wanted_shape = str(shape).replace("-1", "any")
        raise InputError(f"{name} has shape {array.shape}; it must be {wanted_shape}")
    if kind is not float and not np.all((np.abs(array) < 2**31) & (array == np.round(array))):
        raise InputError(f"{name} must hold whole numbers")
    array = array.astype(kind, copy=False)
    array.flags.writeable = False
    return array


def as_text(cell: object) -> str:
    """Empty for what is missing, and a whole number without its `.0`."""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(int(cell) if cell.is_integer() else cell)
    text = "" if cell is None else str(cell).strip()
    return "" if text == "<NA>" and not isinstance(cell, str) else text


def as_texts(cells: Iterable[object]) -> Texts:
    """A read-only column of text."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "T" and not cells.flags.writeable:
        return cells
    return packed([*map(as_text, cells)])


def packed(cells: list[str]) -> Texts:
    try:
        texts = np.array(cells, "T")
    except UnicodeEncodeError:
        texts = np.array([cell.encode(errors="backslashreplace").decode() for cell in cells], "T")
    texts.flags.writeable = False
    return texts


def assign(instance: object, **fields: object) -> None:
    """Set fields of a frozen dataclass while it is being made."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def altered(instance: _Frozen, **fields: object) -> _Frozen:
    """A shallow copy of a frozen dataclass with other fields, which are not checked."""
    other = copy(instance)
    assign(other, **fields)
    return other


def distinct(keys: Ints) -> Ints:
    """Each key once, in order. For many different keys, `np.unique` is slower."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=keys[:1] - 1) > 0]
