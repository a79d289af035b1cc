"""Writing alerts in our own schema, schemas/photometry.avsc."""

import io
import json
from dataclasses import asdict
from functools import cache
from importlib import resources
from typing import Any

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form

from soft_stream.photometry.lightcurve import ZERO_POINT
from soft_stream.stream.avro.layout import Layout
from soft_stream.stream.outcomes import Selected

SINGLE_OBJECT_MAGIC = b"\xc3\x01"


@cache
def schema() -> Any:
    """The schema, parsed for fastavro."""
    return fastavro.parse_schema(_document())


@cache
def layout() -> Layout:
    """The schema, ready for reading."""
    return Layout(_document())


@cache
def prefix() -> bytes:
    """What Avro's single-object encoding puts before the data: it names the schema."""
    digest = fingerprint(to_parsing_canonical_form(schema()), "CRC-64-AVRO")
    return SINGLE_OBJECT_MAGIC + bytes.fromhex(digest)


def encode_alert(alert: Selected, *, selected: bool = True) -> bytes:
    """A message that decodes to an equal alert with no registry; unjudged, if `selected`."""
    record = {
        "survey": alert.survey,
        "alert_id": alert.alert_id,
        "mjd": alert.mjd,
        **asdict(alert.context),
        "zp": ZERO_POINT,
        "selected": selected,
        "points": [point._asdict() for point in alert.points],
    }
    buffer = io.BytesIO()
    buffer.write(prefix())
    fastavro.schemaless_writer(buffer, schema(), record)
    return buffer.getvalue()


def _document() -> Any:
    path = resources.files("soft_stream_schemas") / "photometry.avsc"
    return json.loads(path.read_bytes())
