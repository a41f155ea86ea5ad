"""What all virtual devices share: a clock that drifts, and a way to sample the wearer by it."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from device_profiles.base import Characteristic, Profile
from simulators.track import Array
from simulators.wearer import Wearer

Packet = tuple[Characteristic, bytes]
MAX_DRIFT = 50e-6
LOOK_AHEAD_S = 1.0


class GattError(Exception):
    """The device answers with an ATT error."""


def as_int16(counts: Array) -> Array:
    """Rounded, and saturating as a sensor does. What the wearer does not give is zero."""
    return np.clip(np.rint(np.nan_to_num(counts)), -32768, 32767)


class Clock:
    def __init__(self, reading_s: float, drift: float) -> None:
        self.drift = drift
        self._zero_s = reading_s

    def set(self, time_s: float, reading_s: float) -> None:
        self._zero_s += reading_s - self.read(time_s)

    def read(self, time_s: float) -> float:
        return self._zero_s + time_s * (1 + self.drift)

    def true_s(self, reading_s: Array) -> Array:
        return (reading_s - self._zero_s) / (1 + self.drift)


class Sampler:
    """Samples at a steady rate by the device's clock. `measure` is given true times, a second of them at once."""

    def __init__(self, clock: Clock, rate_hz: float, measure: Callable[[Array], Array], now_s: float) -> None:
        self._clock, self._rate_hz, self._measure = clock, rate_hz, measure
        self._first_s = math.ceil(clock.read(now_s) * 1000) / 1000
        self._next = self._block_start = 0
        self._block = np.empty((0, 0))

    def take(self, now_s: float, multiple: int = 1) -> tuple[Array, Array]:
        """The clock's readings and the samples that are due, in whole groups. Those long overdue are lost."""
        due = math.floor((self._clock.read(now_s) - self._first_s) * self._rate_hz) + 1
        if due - self._next > LOOK_AHEAD_S * self._rate_hz + multiple:
            self._next = due
        first, self._next = self._next, self._next + max(0, due - self._next) // multiple * multiple
        if self._next > self._block_start + len(self._block):
            numbers = np.arange(first, self._next + max(2, round(LOOK_AHEAD_S * self._rate_hz)))
            self._block_start, self._block = first, self._measure(self._clock.true_s(self._readings_s(numbers)))
        rows = self._block[first - self._block_start : self._next - self._block_start]
        return self._readings_s(np.arange(first, self._next)), rows

    def _readings_s(self, numbers: np.ndarray) -> Array:
        readings_s: Array = self._first_s + numbers / self._rate_hz
        return readings_s


class VirtualDevice(ABC):
    profile: ClassVar[Profile]
    advertised_services: ClassVar[tuple[str, ...]] = ()
    gatt: Mapping[Characteristic, tuple[str, ...]]  # with BlueZ's flags: read, write, notify and so on
    name: str

    def __init__(self, wearer: Wearer, position: str, random: np.random.Generator) -> None:
        self.wearer, self.position = wearer, position
        self.address = ":".join(f"{byte:02X}" for byte in (0xC2, *random.integers(256, size=5)))
        self.clock = Clock(random.uniform(20, 2000), random.uniform(-MAX_DRIFT, MAX_DRIFT))
        self.harm: deque[Packet] = deque(maxlen=100)  # writes that would have damaged a real device
        self.replies: list[Packet] = []  # to be notified at the next chance
        self.power_on()

    @abstractmethod
    def power_on(self) -> None:
        """Take the state of a device that has just been switched on."""

    @property
    @abstractmethod
    def is_streaming(self) -> bool: ...

    @abstractmethod
    def produce(self, now_s: float) -> list[Packet]:
        """The stream's notifications that have come due."""

    def read(self, characteristic: Characteristic, now_s: float) -> bytes:
        raise GattError("read not permitted")

    def write(self, characteristic: Characteristic, payload: bytes, now_s: float) -> None:
        raise GattError("write not permitted")

    def subscribed(self, characteristic: Characteristic, now_s: float) -> None:  # noqa: B027
        """For devices that start when someone listens."""

    def disconnected(self) -> None:
        self.replies.clear()

    def reboot(self, now_s: float) -> None:
        self.clock.set(now_s, 0.0)
        self.power_on()
