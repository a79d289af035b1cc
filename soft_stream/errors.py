"""Errors whose message is meant for the user: one line that names the cause."""

from collections.abc import Iterable


class SoftStreamError(Exception):
    """Something the user can put right. The command line prints it and exits with 1."""


class ConfigError(SoftStreamError):
    """A wrong setting or flag. The command line exits with 2."""


class InputError(SoftStreamError):
    """A file, message or light curve that cannot be used."""


class PluginError(SoftStreamError):
    """A plugin that is broken or broke its contract."""


def unknown_name(what: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that is not one of `valid`."""
    return f"unknown {what} {name!r}; valid: {', '.join(sorted(valid)) or 'none'}"
