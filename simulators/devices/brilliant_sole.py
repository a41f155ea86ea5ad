"""The Brilliant Sole insole."""

import struct

import numpy as np

from device_profiles import brilliant_sole as sole
from device_profiles.base import Characteristic
from device_profiles.brilliant_sole import CHANNELS, message, messages
from device_profiles.samples import FEET
from simulators.devices.base import Packet, Sampler, VirtualDevice
from simulators.track import Array

COUNTS_PER_N = 20


class VirtualBrilliantSole(VirtualDevice):
    profile = sole.PROFILE
    advertised_services = (sole.SERVICE,)
    gatt = {  # noqa: RUF012
        CHANNELS["messages"]: ("notify",),
        CHANNELS["commands"]: ("write",),
        CHANNELS["battery"]: ("read", "notify"),
    }
    shortest_period_ms = 10  # that it keeps up with

    def power_on(self) -> None:
        self.name, self._period_ms = f"Sole {self.address[-2:]}", 0
        self._sampler: Sampler | None = None

    @property
    def is_streaming(self) -> bool:
        return self._sampler is not None

    def read(self, characteristic: Characteristic, now_s: float) -> bytes:
        return bytes([64])

    def write(self, characteristic: Characteristic, payload: bytes, now_s: float) -> None:
        reply = b""
        for kind, content in messages(payload):
            if kind == sole.SET_PERIODS:
                self._period_ms = dict(struct.iter_unpack("<BH", content)).get(sole.PRESSURE_SENSOR, self._period_ms)
                rate_hz = 1000 / max(self._period_ms, self.shortest_period_ms)
                self._sampler = Sampler(self.clock, rate_hz, self._measure, now_s) if self._period_ms else None
            answers = {
                sole.MTU: struct.pack("<H", 247),
                sole.DEVICE_TYPE: bytes([FEET.index(self.position)]),
                sole.POSITIONS: bytes(range(16)),
                sole.SCALES: struct.pack("<Bf", sole.PRESSURE_SENSOR, 1 / 65536),
                **dict.fromkeys((sole.GET_PERIODS, sole.SET_PERIODS), struct.pack("<BH", 0, self._period_ms)),
            }
            if kind in answers:
                reply += message(kind, answers[kind])
            else:
                self.harm.append((characteristic, payload))
        self.replies.append((CHANNELS["messages"], reply))

    def _measure(self, time_s: Array) -> Array:
        cells_n = self.wearer.pressure_n(self.position.partition("_")[0], time_s, sole.LAYOUT)
        return np.minimum(65535, np.rint(COUNTS_PER_N * cells_n))

    def produce(self, now_s: float) -> list[Packet]:
        if self._sampler is None:
            return []
        readings_s, counts = self._sampler.take(now_s)
        return [
            (
                CHANNELS["messages"],
                message(sole.SAMPLES, struct.pack("<HBB8H", round(1000 * at_s) % 2**16, 0, 16, *row)),
            )
            for at_s, row in zip(readings_s.tolist(), counts.astype(int).tolist(), strict=True)
        ]
