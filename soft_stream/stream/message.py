"""A message as a source delivers it."""

from typing import NamedTuple


class Message(NamedTuple):
    """Undecoded bytes, and their place in a stream.

    For Kafka, `source` is the topic. For files it is the file's or archive's absolute path,
    `partition` is 0, and `name` is the member of an archive.
    """

    value: bytes
    key: bytes | None
    source: str
    partition: int
    offset: int
    name: str = ""
