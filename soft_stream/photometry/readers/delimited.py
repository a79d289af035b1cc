"""Text tables: finding the header and the delimiter, and splitting the rows."""

import csv
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from soft_stream.errors import InputError
from soft_stream.photometry.readers.sheet import TEXT, Aliases, Sheet, match_headings, plain_name

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_DELIMITERS = (",", "\t", ";", "|", " ")
_COMMENTS = ("#", "@", "%", "//")
_TRAILING_COMMENT = re.compile(r'\s+#(?!N/A)[^",;\t]*$')
_TITLE_LINES = 30
_BLOCK_ROWS = 500


def parse_delimited(lines: Sequence[str], source: str, aliases: Aliases) -> Sheet:
    """The table under the line that best names the columns. `@key value` lines become `meta`."""
    start, delimiter, headings = _find_header(lines, source, aliases)
    rows = _rows(lines, start + 1, delimiter, len(headings), source)
    return sheet_of_rows(
        source, headings, rows, aliases, at_keys(lines[:start]), pad=delimiter != " "
    )


def at_keys(lines: Sequence[str]) -> dict[str, str]:
    """The `@key value` lines of sncosmo and SALT2."""
    pairs = (line.strip().split(None, 1) for line in lines if line.lstrip().startswith("@"))
    return {plain_name(pair[0]): pair[1] for pair in pairs if len(pair) == 2}


def sheet_of_rows(
    source: str,
    headings: Sequence[str],
    rows: Iterator[Row],
    aliases: Aliases,
    meta: Mapping[str, str],
    pad: bool = False,
) -> Sheet:
    """Keep the columns that we use. With `pad`, a row may leave off its empty last cells."""
    matched = match_headings(headings, aliases)
    places = sorted({place for found, _ in matched.values() for place in found})
    width = len(headings)
    blocks, numbers, misfits = [np.empty((len(places), 0), TEXT)], [], []
    # In blocks, since an array holds text in a fraction of the memory that lists take.
    while block := list(itertools.islice(rows, _BLOCK_ROWS)):
        for number, row in block:
            if len(row) != width:
                if "".join(row[width:]).strip() or (len(row) < width and not pad):
                    misfits.append(number)
                row[:] = (row + [""] * width)[:width]
        block_numbers, block_rows = zip(*block, strict=True)
        columns = list(zip(*block_rows, strict=True))
        kept = np.array([columns[place] for place in places], TEXT).reshape(-1, len(block))
        blocks.append(np.strings.strip(kept))
        numbers += block_numbers
    table = np.concatenate(blocks, axis=1)
    heads = np.array([headings[place].strip() for place in places], TEXT)[:, None]
    is_data = ~((table == "") | (table == heads)).all(axis=0)
    by_place = dict(zip(places, table if is_data.all() else table[:, is_data], strict=True))
    for found, _ in matched.values():
        if any((by_place[place] != by_place[found[0]]).any() for place in found[1:]):
            twins = " and ".join(repr(headings[place]) for place in found)
            raise InputError(f"{source} has the columns {twins}, which differ; remove one")
    lines = np.array(numbers, int)[is_data]
    return Sheet(
        source,
        columns={name: by_place[found[0]] for name, (found, _) in matched.items()},
        headings={name: headings[found[0]].strip() for name, (found, _) in matched.items()},
        units={name: unit for name, (_, unit) in matched.items()},
        lines=lines,
        ragged=np.isin(lines, misfits),
        meta=meta,
    )


def _find_header(lines: Sequence[str], source: str, aliases: Aliases) -> tuple[int, str, list[str]]:
    best, best_rank, uncommented = (0, ",", [""]), (0, False), 0
    for index, line in enumerate(lines):
        is_comment = line.lstrip().startswith(_COMMENTS)
        uncommented += bool(line.strip()) and not is_comment
        if uncommented > _TITLE_LINES:
            break
        if len(line) > csv.field_size_limit() or line.startswith("@"):
            continue
        for delimiter in _DELIMITERS:
            headings = _split(line.lstrip("#%/ "), delimiter)
            named = len(match_headings(headings, aliases))
            # A true header beats a comment that describes it, unless it is a row of data.
            rank = (named, not is_comment) if is_comment or named < 2 else (named + 99, True)
            if named and rank > best_rank:
                best, best_rank = (index, delimiter, headings), rank
        if best_rank[0] >= 99 + min(4, len(aliases)):
            break
    if not best_rank[0]:
        expected = ", ".join(list(aliases)[:6])
        raise InputError(f"{source} has no header line that names its columns, such as {expected}")
    return best


def _split(line: str, delimiter: str) -> list[str]:
    line = _spaced(line) if delimiter == " " else line
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _spaced(line: str) -> str:
    return line.replace("\t", " ").strip()


def _without_comment(line: str) -> str:
    if line.lstrip().startswith(_COMMENTS):
        return ""
    return _TRAILING_COMMENT.sub("", line) if "#" in line else line


def _rows(
    lines: Sequence[str], start: int, delimiter: str, width: int, source: str
) -> Iterator[Row]:
    body = map(_without_comment, itertools.islice(lines, start, None))
    reader = csv.reader(
        map(_spaced, body) if delimiter == " " else body, delimiter=delimiter, skipinitialspace=True
    )
    previous = 0
    try:
        for row in reader:
            spanned = reader.line_num - previous
            # An open quotation mark would swallow the rows after it without a word.
            if spanned > 1 and (len(row) != width or "".join(row).count(delimiter) >= width - 1):
                raise csv.Error
            if row:
                yield start + previous + 1, row
            previous += spanned
    except csv.Error as error:
        raise InputError(
            f"{source}, line {start + previous + 1}: a quotation mark is never closed"
        ) from error
