"""What needs astropy, which is slow to import: FITS, ECSV and tables in memory."""

import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table, meta
from astropy.time import Time
from numpy.typing import NDArray

from soft_stream.errors import InputError
from soft_stream.photometry.readers.delimited import parse_delimited
from soft_stream.photometry.readers.sheet import TEXT, Aliases, Sheet, match_headings, plain_name


def parse_fits(data: bytes, source: str, aliases: Aliases) -> Sheet:
    """The table that has most of the columns that we use, with its own and the primary header."""
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(data)) as units:
            tables = [unit for unit in units if isinstance(unit, fits.BinTableHDU | fits.TableHDU)]
            if not tables:
                raise ValueError("it holds no table")
            best = max(tables, key=lambda unit: len(match_headings(unit.columns.names, aliases)))
            table = Table.read(best, astropy_native=_has_split_times(best))
            table.meta = {**units[0].header, **table.meta}
    except (OSError, ValueError, TypeError, KeyError, fits.VerifyError) as error:
        raise InputError(f"{source} is not a whole FITS table: {error}") from error
    return sheet_of_table(table, source, aliases)


def _has_split_times(unit: Any) -> bool:
    """astropy writes a Time as two numbers a row, which only its own reading joins again."""
    return any(column.format == "2D" for column in unit.columns)


def parse_ecsv(lines: Sequence[str], source: str, aliases: Aliases) -> Sheet:
    """The rows are read like any text table's, so that one bad cell does not lose the file."""
    end = next((i for i, line in enumerate(lines) if line.strip()[:1] not in ("#", "")), len(lines))
    comments = [line.strip()[1:] for line in lines[:end] if line.strip()]
    try:
        header = meta.get_header_from_yaml([c for c in comments[1:] if not c.startswith("#")])
        units = {column["name"]: str(column.get("unit") or "") for column in header["datatype"]}
        about = _scalars(dict(header.get("meta") or {}))
    except (meta.YamlParseError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{source} has a damaged ECSV header") from error
    sheet = parse_delimited([""] * end + list(lines[end:]), source, aliases)
    declared = {name: units.get(head) or sheet.units[name] for name, head in sheet.headings.items()}
    return replace(sheet, units=declared, meta=about)


def sheet_of_table(data: Any, source: str, aliases: Aliases) -> Sheet:
    """From an astropy Table, a pandas DataFrame, or anything that `Table` takes."""
    try:
        if isinstance(data, Mapping):
            data = _with_constants_repeated(data)
        table = Table.from_pandas(data) if hasattr(data, "dtypes") else Table(data, copy=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"{source} is not a table: {error}") from error
    matched = match_headings(table.colnames, aliases)
    headings = {name: table.colnames[found[0]] for name, (found, _) in matched.items()}
    for heading in headings.values():
        if table[heading].ndim != 1:
            raise InputError(f"{source}: {heading!r} holds arrays; give each value its own row")
    return Sheet(
        source,
        columns={name: _plain(table[heading]) for name, heading in headings.items()},
        headings=headings,
        units={
            name: str(getattr(table[heading], "unit", None) or matched[name][1])
            for name, heading in headings.items()
        },
        lines=np.arange(len(table)) + 1,
        ragged=np.zeros(len(table), bool),
        meta=_scalars(table.meta),
        counted_in="row",
    )


def _with_constants_repeated(columns: Mapping[str, Any]) -> dict[str, Any]:
    """A dict may give one value for a whole column, as in `"zp": 25`."""
    length = max((len(column) for column in columns.values() if np.ndim(column)), default=1)
    return {name: each if np.ndim(each) else [each] * length for name, each in columns.items()}


def _plain(column: Any) -> NDArray[Any]:
    """Floats with NaN, or text with empty cells, for what is masked. Long ids keep every digit."""
    if isinstance(column, Time):
        column = column.mjd
    values = np.asarray(getattr(column, "unmasked", column))
    masked = np.broadcast_to(getattr(column, "mask", False), values.shape)
    if values.dtype.kind == "f":
        return np.where(masked, np.nan, values.astype(float))
    if values.dtype.kind == "S":
        values = np.strings.decode(values, "utf-8", "replace")
    if values.dtype.kind == "O":  # sncosmo allows Bandpass and MagSystem objects.
        values = np.array(["" if v is None else str(getattr(v, "name", v)) for v in values], str)
    return np.where(masked, "", np.strings.strip(values.astype(str).astype(TEXT)))


def _scalars(about: Mapping[Any, Any]) -> dict[str, str]:
    return {
        plain_name(str(key)): str(value).strip()
        for key, value in about.items()
        if isinstance(value, str | int | float | np.number)
    }
