"""An upload between the drop and the import: how it is read, and what is remembered of that."""

from functools import cached_property

from pydantic import ValidationError

from faultlabel.errors import UserError
from faultlabel.reading import Dataset, Preview, ReadError, ReadOptions, peek, read
from faultlabel.reading.lines.pattern import matches, shape_of_time
from faultlabel.reading.reader import first_lines
from faultlabel.reading.recipe import recipe_from
from faultlabel.web.services import Services
from faultlabel.web.sources.uploads import Upload
from faultlabel.workspace.catalog import DatasetInfo
from faultlabel_models.arrays import Json

_OWN_CHOICES = ("afresh", "marks", "add_to", "link_to", "sensor_upload")
_SAMPLE_LINES = 80


class Staging:
    """The upload's choices are ReadOptions, but `codes` only says whether to use the uploaded
    table. Besides, `afresh` turns down what was remembered from a file with the same header,
    `marks` are the parts pointed out in `sample`, `add_to` is a dataset to join, `link_to` a log
    that these sensors are for, and `sensor_upload` holds the sensors that came with this log."""

    def __init__(self, services: Services, token: str) -> None:
        self.services, self._workspace = services, services.workspace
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
        given = {name: value for name, value in self.choices.items() if name not in _OWN_CHOICES}
        tables = self.upload.files("codes")
        given["codes"] = tables[-1] if tables and given.get("codes") else None
        try:
            return ReadOptions.model_validate(given)
        except ValidationError as error:
            problem = error.errors()[0]
            raise UserError(f"{problem['input']!r} is no possible {problem['loc'][0]}.") from None

    @cached_property
    def preview(self) -> Preview:
        pattern = self.pattern
        return peek(self.files, self.options.model_copy(update={"pattern": pattern}))

    @cached_property
    def sample(self) -> str:
        """Empty unless the file is text."""
        return first_lines(self.files, self.options, _SAMPLE_LINES)

    @cached_property
    def pattern(self) -> str | None:
        """The one chosen, or else the one remembered."""
        options = self.options
        if options.pattern is not None or options.layout or options.separator:
            return options.pattern
        return recipe_from(self.remembered).options.pattern

    @cached_property
    def remembered(self) -> Json | None:
        """How the last file with this header was read."""
        if self.choices.get("afresh") or self.options.pattern is not None:
            return None
        recipe = self._workspace.recall(self._memory_key)
        pattern = recipe_from(recipe).options.pattern
        return None if pattern and not any(matches(pattern, self.sample)) else recipe

    def read(self) -> Dataset:
        return read(self.files, self.options, recipe=self.remembered)

    def commit(self) -> DatasetInfo:
        dataset = self.read()
        info = self._workspace.add_dataset(self.name, dataset, self.files)
        self._workspace.remember(self._memory_key, dataset.recipe)
        self.upload.discard()
        return info

    @cached_property
    def _memory_key(self) -> str:
        """Any pattern gives the same columns, so it is the file without one that is known."""
        try:
            plain = peek(self.files, self.options.model_copy(update={"pattern": None}))
        except ReadError:
            return "recipe of a file that only a pattern can read"
        if plain.columns[:2] == ("prefix", "time") and plain.rows:  # as many text logs have
            prefix, time = plain.rows[-1][:2]
            return f"recipe {plain.signature} {len(prefix.split())} {shape_of_time(time)}"
        return f"recipe {plain.signature}"
