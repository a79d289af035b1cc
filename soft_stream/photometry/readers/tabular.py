"""Any table, recognised by its content."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from soft_stream.photometry.readers.delimited import parse_delimited
from soft_stream.photometry.readers.sheet import Aliases, Sheet
from soft_stream.photometry.readers.text import decode_lines, read_bytes

FITS_MAGIC = b"SIMPLE  ="


def read_sheet(source: Any, aliases: Aliases) -> Sheet:
    """The columns that `aliases` name, from a CSV, TSV, ECSV or FITS file or a table in memory."""
    if isinstance(source, str | os.PathLike):
        data = read_bytes(Path(source))
        if not data.startswith(FITS_MAGIC):
            return parse_text_table(decode_lines(data, str(source)), str(source), aliases)
        from soft_stream.photometry.readers.astropy_tables import parse_fits

        return parse_fits(data, str(source), aliases)
    from soft_stream.photometry.readers.astropy_tables import sheet_of_table

    return sheet_of_table(source, "the table", aliases)


def parse_text_table(lines: Sequence[str], source: str, aliases: Aliases) -> Sheet:
    """ECSV, or else delimited text."""
    if "%ECSV" not in next(line for line in lines if line.strip()):
        return parse_delimited(lines, source, aliases)
    from soft_stream.photometry.readers.astropy_tables import parse_ecsv

    return parse_ecsv(lines, source, aliases)
