"""Library files: JSON, with each class's family and each template's coefficients."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec
import numpy as np

from soft_stream.cache import digest
from soft_stream.errors import InputError
from soft_stream.templates.families import Family, WarpedSeries
from soft_stream.templates.template import Library, Template

FORMAT = "soft-stream library"
VERSION = 1
_MAX_BYTES = 64 * 2**20


class TemplateRecord(msgspec.Struct, frozen=True):
    """One template. `warp` is [phase knot][wavelength knot], in thousandths of ln(flux)."""

    name: str
    sn_class: str
    subtype: str
    weight: float
    magnitude: float
    stretch: float
    peak_phase: float
    warp: list[list[int]]


class _Heading(msgspec.Struct):
    format: str
    version: int


class _Contents(_Heading):
    name: str
    credit: str
    families: dict[str, Family]
    templates: list[TemplateRecord]


def read_library(path: str | Path) -> Library:
    """The library in a file made by `soft-stream library build`."""
    try:
        if Path(path).stat().st_size > _MAX_BYTES:
            raise InputError(f"{path} is larger than any library ({_MAX_BYTES >> 20} MiB)")
        data = Path(path).read_bytes()
        is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
        heading = msgspec.json.decode(text, type=_Heading)
        if heading.format != FORMAT:
            raise InputError(f"{path} is not a template library: its format is {heading.format!r}")
        if heading.version > VERSION:
            raise InputError(
                f"{path} has library format {heading.version}, and this soft-stream reads up to "
                f"{VERSION}; upgrade soft-stream"
            )
        contents = msgspec.json.decode(text, type=_Contents)
    except OSError as error:
        raise InputError(f"cannot read the library {path}: {error.strerror}") from error
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is not a template library: {error}") from error
    families = {name: (family, repr(family)) for name, family in contents.families.items()}
    templates = [_template(record, families, path) for record in contents.templates]
    return Library(contents.name, templates, contents.credit)


def write_library(
    path: Path,
    name: str,
    credit: str,
    families: Mapping[str, Family],
    records: Sequence[TemplateRecord],
) -> None:
    """Write a library, one template a line, replacing any old file only when it is complete."""
    contents = _Contents(FORMAT, VERSION, name, credit, dict(families), list(records))
    data = msgspec.json.encode(contents).replace(b'{"name":', b'\n{"name":') + b"\n"
    draft = path.with_name(f".{path.name}.part")
    draft.write_bytes(data)
    draft.replace(path)


def _template(
    record: TemplateRecord, families: Mapping[str, tuple[Family, str]], path: str | Path
) -> Template:
    if record.sn_class not in families:
        raise InputError(f"{path}: template {record.name!r} has no family {record.sn_class!r}")
    family, family_text = families[record.sn_class]
    widths = [len(family.wavelength_knots)] * len(family.phase_knots)
    if [len(row) for row in record.warp] != widths or not record.stretch > 0:
        raise InputError(f"{path}: the coefficients of {record.name!r} do not fit its family")
    warp = np.array(record.warp) / 1000
    shape = (record.magnitude, record.stretch, record.peak_phase)
    return Template(
        record.name,
        record.sn_class,
        WarpedSeries(family, *shape, warp),
        record.subtype,
        record.weight,
        version=digest(family_text, shape, warp),
    )
