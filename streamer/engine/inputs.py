"""Everything that can happen to an engine, and what it answers. A capture holds the inputs, in order."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from device_profiles.samples import Reading

LinkState = Literal["searching", "connecting", "starting", "streaming", "stopped"]


class Notification(NamedTuple):
    """Bytes from a device, notified or read. `device` is the position at which it is worn."""

    time_ns: int
    device: str
    channel: str
    payload: bytes


class Sent(NamedTuple):
    """Bytes written to a device; they tell the decoder which mode it is in."""

    time_ns: int
    device: str
    channel: str
    payload: bytes


class Link(NamedTuple):
    """`starting` opens a new connection; `mode` and `rate_hz` come with `streaming`."""

    time_ns: int
    device: str
    state: LinkState
    detail: str | None = None
    mode: str | None = None
    rate_hz: float | None = None


class Request(NamedTuple):
    time_ns: int
    name: str
    arguments: dict[str, Any]


class Tick(NamedTuple):
    """Time for a packet."""

    time_ns: int
    unix_ms: int


class Decoded(NamedTuple):
    """Samples from a file, already on the engine's axis."""

    time_ns: int
    readings: Sequence[Reading]


Input = Notification | Sent | Link | Request | Tick | Decoded


class Message(NamedTuple):
    """`topic` is relative to the athlete's: `metrics`, `events`, `summary` or `response/<name>`."""

    topic: str
    payload: dict[str, Any]
