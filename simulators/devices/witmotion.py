"""The WitMotion WT901BLE. Each unit runs at its own rate, near the one that it is asked for."""

import struct

import numpy as np

from device_profiles import witmotion
from device_profiles.base import Characteristic
from device_profiles.witmotion import CHANNELS, RATE
from simulators.devices.base import Packet, Sampler, VirtualDevice, as_int16
from simulators.track import Array

RATES = {6: (9.93, 1), 9: (99.3, 4)}  # by code: Hz, and frames in a notification
HARMFUL = (0x00, 0x01)  # saving, resetting, calibrating
RATE_SPREAD = 60  # times the drift of its clock: up to 0.3%


class VirtualWitMotion(VirtualDevice):
    profile, name = witmotion.PROFILE, "WT901BLE67"
    gatt = {CHANNELS["data"]: ("notify",), CHANNELS["command"]: ("write-without-response",)}  # noqa: RUF012

    def power_on(self) -> None:
        self._registers, self._is_unlocked = {RATE: 6, witmotion.BATTERY: 388}, False
        self._sampler: Sampler | None = None

    @property
    def is_streaming(self) -> bool:
        return self._sampler is not None and self._registers[RATE] == 9

    def subscribed(self, characteristic: Characteristic, now_s: float) -> None:
        rate_hz = RATES[self._registers[RATE]][0] * (1 + RATE_SPREAD * self.clock.drift)
        self._sampler = Sampler(self.clock, rate_hz, self._measure, now_s)

    def disconnected(self) -> None:
        self.replies.clear()
        self._sampler = None

    def write(self, characteristic: Characteristic, payload: bytes, now_s: float) -> None:
        register, value = payload[2:4]
        if register in HARMFUL:
            self.harm.append((characteristic, payload))
        elif register == witmotion.READ:
            values = (self._registers.get(value + step, 0) for step in range(8))
            self.replies.append((CHANNELS["data"], witmotion.REPLY + struct.pack("<9H", value, *values)))
        elif self._is_unlocked and payload != witmotion.UNLOCK:
            self._registers[register] = value
            self.subscribed(characteristic, now_s)
        self._is_unlocked = payload == witmotion.UNLOCK

    def _measure(self, time_s: Array) -> Array:
        return as_int16(self.wearer.motion(self.position, time_s)[:, :6] / witmotion.SCALES)

    def produce(self, now_s: float) -> list[Packet]:
        if self._sampler is None:
            return []
        group = RATES[self._registers[RATE]][1]
        counts: Array = self._sampler.take(now_s, group)[1]
        frames = [witmotion.MOTION + row.tobytes() + bytes(6) for row in counts.astype(np.dtype("<i2"))]
        return [(CHANNELS["data"], b"".join(frames[first : first + group])) for first in range(0, len(frames), group)]
