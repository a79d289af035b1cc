"""Something that the configuration chose from a plugin, called so that its faults name it."""

from typing import Any

import numpy as np

from soft_stream.arrays import Floats
from soft_stream.config import Choice
from soft_stream.errors import ConfigError, PluginError, SoftStreamError
from soft_stream.photometry.lightcurve import Context
from soft_stream.registry import Registry
from soft_stream.templates.template import Library


class Chosen:
    """The `thing` that a factory made. `needs` are the methods that its use calls for."""

    def __init__(self, registry: Registry, kind: str, choice: Choice, *needs: str) -> None:
        entry = registry.entry(kind, choice.name)
        self.thing = registry.make(kind, choice.name, choice.parameters)
        self.label = f"{kind} {choice.name!r} of plugin {entry.plugin!r}"
        self.provenance = {**choice.as_table(), "plugin": f"{entry.plugin} ({entry.version})"}
        if fingerprint := getattr(self.thing, "fingerprint", ""):
            # A file counts by what it holds, so it may move, or lie elsewhere on another machine.
            self.provenance.pop("path", None)
            self.provenance["fingerprint"] = str(fingerprint)
        for method in needs:
            if not callable(getattr(self.thing, method, None)):
                raise ConfigError(f"{self.label} cannot be used here: it has no method {method}")

    def broke(self, how: str) -> PluginError:
        """The error for a broken contract."""
        return PluginError(f"{self.label}: {how}")

    def call(self, method: str, *arguments: object) -> Any:
        """Call one of its methods."""
        try:
            return getattr(self.thing, method)(*arguments)
        except SoftStreamError:
            raise
        except Exception as error:
            raise self.broke(f"{method} raised {type(error).__name__}: {error}") from error

    def array(self, method: str, shape: tuple[int, ...], *arguments: object) -> Floats:
        """Call a method that must return numbers of this shape."""
        return self.checked(method, shape, self.call(method, *arguments))

    def checked(self, method: str, shape: tuple[int, ...], answer: object) -> Floats:
        """`answer` as an array, if it has this shape and neither NaN nor +inf."""
        values = np.asarray(answer)
        if values.shape != shape or values.dtype.kind not in "fiu":
            found = f"the shape {values.shape}" if values.dtype.kind in "fiu" else repr(answer)[:60]
            raise self.broke(f"{method} must return numbers of the shape {shape}, not {found}")
        if not values.max() < np.inf:
            raise self.broke(f"{method} returned NaN or +inf")
        return values if values.dtype.kind == "f" else values.astype(float)

    def support(self, context: Context) -> tuple[float, float] | None:
        """A prior's range, if it states one."""
        if not hasattr(self.thing, "support"):
            return None
        ends = self.call("support", context)
        if np.shape(ends) != (2,) or not ends[0] <= ends[1]:
            raise self.broke(f"support must return (low, high), not {ends!r}")
        return float(ends[0]), float(ends[1])


def joined_library(libraries: list[Chosen]) -> Library:
    """The templates of all the chosen libraries."""
    for library in libraries:
        if not isinstance(library.thing, Library):
            raise library.broke(f"its factory must return a Library, not {library.thing!r:.60}")
    parts: list[Library] = [library.thing for library in libraries]
    if len(parts) == 1:
        return parts[0]
    return Library(
        " + ".join(part.name for part in parts),
        [template for part in parts for template in part.templates],
        " ".join(part.credit for part in parts if part.credit),
    )
