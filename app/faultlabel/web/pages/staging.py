"""An upload between the drop and the import: how it is read, and what is remembered of that."""

from functools import cached_property

from pydantic import ValidationError

from faultlabel.errors import UserError
from faultlabel.reading import Dataset, Preview, ReadOptions, peek, read
from faultlabel.web.services import Services
from faultlabel.web.sources.uploads import Upload
from faultlabel.workspace.catalog import DatasetInfo
from faultlabel_models.arrays import Json


class Staging:
    """The upload's choices are ReadOptions, but `codes` only says whether to use the uploaded
    table, and `afresh` turns down what was remembered from a file with the same header."""

    def __init__(self, services: Services, token: str) -> None:
        self._workspace = services.workspace
        self.upload = Upload(self._workspace.store, token)
        self.files, self.choices = self.upload.files("data"), self.upload.choices()
        if not self.files:
            raise UserError("No file arrived. Drop it again.")

    @property
    def name(self) -> str:
        more = f" and {len(self.files) - 1} more" if len(self.files) > 1 else ""
        return self.upload.first_name("data") + more

    @cached_property
    def options(self) -> ReadOptions:
        given = {name: value for name, value in self.choices.items() if name != "afresh"}
        tables = self.upload.files("codes")
        given["codes"] = tables[-1] if tables and given.get("codes") else None
        try:
            return ReadOptions.model_validate(given)
        except ValidationError as error:
            problem = error.errors()[0]
            raise UserError(f"{problem['input']!r} is no possible {problem['loc'][0]}.") from None

    @cached_property
    def preview(self) -> Preview:
        return peek(self.files, self.options)

    @cached_property
    def remembered(self) -> Json | None:
        """How the last file with this header was read."""
        return None if self.choices.get("afresh") else self._workspace.recall(self._memory_key)

    def read(self) -> Dataset:
        return read(self.files, self.options, recipe=self.remembered)

    def commit(self) -> DatasetInfo:
        dataset = self.read()
        info = self._workspace.add_dataset(self.name, dataset, self.files)
        self._workspace.remember(self._memory_key, dataset.recipe)
        self.upload.discard()
        return info

    @property
    def _memory_key(self) -> str:
        return f"recipe {self.preview.signature}"
