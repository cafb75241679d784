"""Errors that the user can act on."""

from faultlabel_models import ModelError


class UserError(ValueError):
    """Its text is shown to the user as it is, so it names the cause and the cure."""


PLAIN_ERRORS = (UserError, ModelError)
