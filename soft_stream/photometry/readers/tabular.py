"""Any table, recognised by its content."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from soft_stream.errors import InputError
from soft_stream.photometry.readers.delimited import parse_delimited, sheet_of_rows
from soft_stream.photometry.readers.sheet import Aliases, Sheet
from soft_stream.photometry.readers.text import decode_lines, read_bytes

FITS_MAGIC = b"SIMPLE  ="


def read_sheet(source: Any, aliases: Aliases) -> Sheet:
    """The columns that `aliases` name, from a text, ECSV, JSON Lines or FITS file, or a table."""
    if isinstance(source, str | os.PathLike):
        data = read_bytes(Path(source))
        if not data.startswith(FITS_MAGIC):
            return parse_text_table(decode_lines(data, str(source)), str(source), aliases)
        from soft_stream.photometry.readers.astropy_tables import parse_fits

        return parse_fits(data, str(source), aliases)
    from soft_stream.photometry.readers.astropy_tables import sheet_of_table

    return sheet_of_table(source, "the table", aliases)


def parse_text_table(lines: Sequence[str], source: str, aliases: Aliases) -> Sheet:
    """JSON Lines, ECSV, or else delimited text."""
    first = next(line for line in lines if line.strip()).strip()
    if first.startswith('{"'):
        return _parse_json_lines(lines, source, aliases)
    if "%ECSV" not in first:
        return parse_delimited(lines, source, aliases)
    from soft_stream.photometry.readers.astropy_tables import parse_ecsv

    return parse_ecsv(lines, source, aliases)


def _parse_json_lines(lines: Sequence[str], source: str, aliases: Aliases) -> Sheet:
    records: dict[int, dict[str, Any]] = {}
    for number, line in enumerate(lines, 1):
        if line.strip():
            try:
                records[number] = {**json.loads(line)}
            except (ValueError, TypeError, RecursionError) as error:
                raise InputError(f"{source}, line {number}: expected one JSON object") from error
    headings = list(dict.fromkeys(key for record in records.values() for key in record))
    rows = (
        (number, ["" if record.get(key) is None else str(record[key]) for key in headings])
        for number, record in records.items()
    )
    return sheet_of_rows(source, headings, rows, aliases, {})
