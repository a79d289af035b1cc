"""A tabulated p(z), for all objects or for each."""

import hashlib
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

import soft_stream
from soft_stream import Context, Floats

_EVERY_OBJECT = ""


class Tabulated:
    """A density, linear between its nodes and zero outside them: lists `z` and `p`, or a `path`.

    The file has the columns z, p and optionally object_id. Rows without an id serve objects that
    are not listed; if there are no such rows, those objects get a flat prior.
    """

    def __init__(
        self, z: list[float] | None = None, p: list[float] | None = None, path: Path | None = None
    ) -> None:
        if path is not None and z is None and p is None:
            nodes = _read(path)
        elif path is None and z is not None and p is not None:
            if len(z) != len(p):
                raise ValueError(f"z has {len(z)} values but p has {len(p)}")
            nodes = {_EVERY_OBJECT: list(zip(z, p, strict=True))}
        else:
            raise ValueError("give either path, or both z and p")
        self._tables = {name: _checked(pairs, name) for name, pairs in nodes.items()}
        content = hashlib.sha256()
        for name, table in sorted(self._tables.items()):
            content.update(repr(name).encode() + table.tobytes())
        self.fingerprint = content.hexdigest()[:16]

    def log_density(self, values: Floats, context: Context) -> Floats:
        table = self._table(context)
        if table is None:
            return np.zeros(len(values))
        density = np.interp(values, table[0], table[1], left=0, right=0)
        return np.log(density, out=np.full(len(values), -np.inf), where=density > 0)  # type: ignore[no-any-return]

    def support(self, context: Context) -> tuple[float, float]:
        table = self._table(context)
        return (0.0, math.inf) if table is None else (float(table[0, 0]), float(table[0, -1]))

    def _table(self, context: Context) -> Floats | None:
        return self._tables.get(context.object_id, self._tables.get(_EVERY_OBJECT))


def _checked(pairs: list[tuple[float, float]], object_id: str) -> Floats:
    """The rows z and p, in order of z, without the zeros that pad the ends."""
    what = f"the p(z) of {object_id!r}" if object_id else "p(z)"
    if len(set(pairs)) < 2:
        raise ValueError(f"{what} needs at least two nodes")
    table = np.array(sorted(set(pairs)), float).T
    if not np.isfinite(table).all() or table[1].min() < 0 or table[1].max() == 0:
        raise ValueError(f"{what} must be finite, never negative and somewhere positive")
    if len(repeated := table[0, 1:][np.diff(table[0]) == 0]):
        raise ValueError(f"{what} has two values at z = {repeated[0]}")
    positive = np.flatnonzero(table[1])
    return table[:, max(positive[0] - 1, 0) : positive[-1] + 2]


def _read(path: Path) -> dict[str, list[tuple[float, float]]]:
    columns = soft_stream.read_columns(path, numbers=("z", "p"), texts=("object_id",))
    nodes = defaultdict(list)
    for name, z, p in zip(*(columns[key].tolist() for key in ("object_id", "z", "p")), strict=True):
        nodes[name].append((z, p))
    if not nodes:
        raise ValueError(f"{path} has no rows")
    return nodes
