"""Errors whose message is meant for the user: one line that names the cause."""

import traceback
from collections.abc import Iterable
from pathlib import Path

_CALLERS_OF_PLUGINS = ("soft_stream", "pluggy", "importlib", "_frozen_importlib")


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


def describe_fault(error: BaseException) -> str:
    """A plugin's exception in one line, with the last line of the plugin's own that it passed."""
    plugin, place = None, ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in _CALLERS_OF_PLUGINS and plugin in (None, package):
            plugin, place = package, f" ({Path(frame.f_code.co_filename).name}, line {line})"
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"
