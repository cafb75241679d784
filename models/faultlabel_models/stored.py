"""The base of a model's parameters, as they come back from a dictionary."""

from typing import Self

from pydantic import BaseModel, ValidationError

from faultlabel_models.arrays import Json
from faultlabel_models.errors import ModelError


class StoredParameters(BaseModel):
    @classmethod
    def read(cls, parameters: Json) -> Self:
        try:
            return cls.model_validate(parameters)
        except ValidationError as error:
            problem = error.errors()[0]
            where = ".".join(map(str, problem["loc"])) or "parameters"
            raise ModelError(
                f"The model's parameters are damaged ({where}: {problem['msg']}). "
                "Export the dictionary again."
            ) from None
