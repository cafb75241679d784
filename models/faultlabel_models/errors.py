"""The error that models raise for data or settings they cannot work with."""


class ModelError(ValueError):
    """Its text is shown to the user as it is, so it names the cause and the cure."""
