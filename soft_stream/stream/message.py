"""A message as a source delivers it."""

from typing import NamedTuple

FINISHED = 2**62
"""The position of a file that has been read to its end."""


class Message(NamedTuple):
    """Undecoded bytes, and their place in a stream.

    For Kafka, `source` is the topic. For files it is the file's or archive's absolute path,
    `partition` changes whenever the file does, `name` is the member of an archive, and `last` marks
    the file's final message. `problem` says why the source could not deliver the message whole.
    """

    value: bytes
    key: bytes | None
    source: str
    partition: int
    offset: int
    name: str = ""
    problem: str = ""
    last: bool = False

    @property
    def resume_at(self) -> int:
        """The position to keep for (source, partition) once this message is dealt with."""
        return FINISHED if self.last else self.offset + 1
