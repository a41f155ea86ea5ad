"""The Movella DOT."""

import struct

import numpy as np

from device_profiles import movella_dot as dot
from device_profiles.base import Characteristic
from device_profiles.movella_dot import CHANNELS
from simulators.devices.base import Packet, Sampler, VirtualDevice
from simulators.track import Array

# By mode: the characteristic, its size, and which of the wearer's columns it carries.
PAYLOADS = {26: ("long", 63, [6, 7, 8, 9, 0, 1, 2, 3, 4, 5]), 24: ("medium", 40, [6, 7, 8, 9, 3, 4, 5])}


class VirtualDot(VirtualDevice):
    profile, name = dot.PROFILE, "Movella DOT"
    gatt = {  # noqa: RUF012
        each: ("read", "write") if name in ("settings", "control") else ("read", "notify")
        for name, each in CHANNELS.items()
    }
    has_old_firmware = False

    def power_on(self) -> None:
        self._control, self._rate_hz = dot.STOP + b"\x05", 30  # as an app might have left it
        self._sampler: Sampler | None = None

    @property
    def is_streaming(self) -> bool:
        return self._sampler is not None

    def read(self, characteristic: Characteristic, now_s: float) -> bytes:
        settings = struct.pack("<24xH6x", self._rate_hz)
        values = {CHANNELS["control"]: self._control, CHANNELS["settings"]: settings, CHANNELS["battery"]: b"\x57\x00"}
        return values.get(characteristic) or super().read(characteristic, now_s)

    def write(self, characteristic: Characteristic, payload: bytes, now_s: float) -> None:
        if characteristic == CHANNELS["control"]:
            self._control, mode = payload, payload[2]
            starts = payload[1] and mode in PAYLOADS and not (self.has_old_firmware and mode == 26)
            self._sampler = Sampler(self.clock, self._rate_hz, self._measure, now_s) if starts else None
        elif payload[0] != dot.APPLY_RATE:
            self.harm.append((characteristic, payload))
        elif not self.is_streaming:
            self._rate_hz = payload[24]

    def _measure(self, time_s: Array) -> Array:
        return np.nan_to_num(self.wearer.motion(self.position, time_s))[:, PAYLOADS[self._control[2]][2]]

    def produce(self, now_s: float) -> list[Packet]:
        if self._sampler is None:
            return []
        (channel, size, _), (readings_s, rows) = PAYLOADS[self._control[2]], self._sampler.take(now_s)
        stamps = [struct.pack("<I", round(1e6 * reading_s) % 2**32) for reading_s in readings_s.tolist()]
        return [
            (CHANNELS[channel], (stamp + row.tobytes()).ljust(size, b"\0"))
            for stamp, row in zip(stamps, rows.astype("<f4"), strict=True)
        ]
