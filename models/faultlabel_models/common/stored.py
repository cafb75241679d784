"""What a model keeps as JSON: a base class, and field types for arrays."""

from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, ValidationError

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.errors import ModelError


def as_lists(numbers: Floats) -> Any:
    """An array of any shape as nested lists, with None for NaN, as JSON needs."""
    return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()


def _numbers(stored: Any) -> Floats:
    try:
        numbers = np.asarray(stored, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("these are not numbers in rows of one length") from None
    if np.isinf(numbers).any():
        raise ValueError("a number is infinite")
    return numbers


def _finite_numbers(stored: Any) -> Floats:
    if not np.isfinite(numbers := _numbers(stored)).all():
        raise ValueError("a number is missing")
    return numbers


def _whole_numbers(stored: Any) -> Ints:
    if ((numbers := _finite_numbers(stored)) % 1).any():
        raise ValueError("a number is not whole")
    return numbers.astype(np.int64)


IntArray: TypeAlias = Annotated[Ints, PlainValidator(_whole_numbers), PlainSerializer(as_lists)]
"""A field that is an int64 array in Python, and nested lists in JSON."""
FloatArray: TypeAlias = Annotated[
    Floats, PlainValidator(_finite_numbers), PlainSerializer(np.ndarray.tolist, list)
]
"""A field that is a finite float64 array in Python, and nested lists in JSON."""
GappyArray: TypeAlias = Annotated[Floats, PlainValidator(_numbers), PlainSerializer(as_lists)]
"""The same with gaps: NaN in Python, null in JSON."""


def rounded(decimals: int) -> PlainSerializer:
    """As an annotation of a number or an array: its JSON has no more decimals than that."""
    return PlainSerializer(lambda numbers: np.round(numbers, decimals).tolist())


class Stored(BaseModel):
    """Its fields are the keys of its JSON. A validator that raises ValueError marks damage."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def read(cls, parameters: Json) -> Self:
        """From what `to_json` gave. Damage raises a ModelError that says where it is."""
        try:
            return cls.model_validate(parameters)
        except ValidationError as error:
            problem = error.errors()[0]
            where = ".".join(map(str, problem["loc"])) or "parameters"
            raise ModelError(
                f"The model's parameters are damaged ({where}: {problem['msg']}). "
                "Export the dictionary again."
            ) from None

    def to_json(self) -> Json:
        """Plain lists, numbers and text, under the fields' aliases if they have any."""
        return self.model_dump(mode="json", by_alias=True)

    def replace(self, **changes: Any) -> Self:
        """A copy with these fields changed. They are not checked."""
        return self.model_copy(update=changes)


def check_shape(shape: tuple[int, ...], *arrays: Floats) -> None:
    """For validators: raises ValueError unless every array has this shape."""
    for array in arrays:
        if array.shape != shape:
            raise ValueError(f"a table has the shape {array.shape}, not {shape}")
