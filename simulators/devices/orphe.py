"""The ORPHE INSOLE, with the coarse stamps and the off-nominal rates that the vendor's recordings show."""

import numpy as np

from device_profiles import orphe
from device_profiles.base import Characteristic
from device_profiles.orphe import CHANNELS, HEADER, MODES
from device_profiles.samples import FEET, GRAVITY_M_S2
from simulators.devices.base import Packet, Sampler, VirtualDevice, as_int16
from simulators.track import Array

UNLOADED_COUNTS, COUNTS_PER_N, FULL_SCALE = 220, 2.2, 4095
RATE_ERROR = 1.001


class VirtualOrphe(VirtualDevice):
    profile = orphe.PROFILE
    gatt = {CHANNELS["status"]: ("read", "write-without-response"), CHANNELS["data"]: ("notify",)}  # noqa: RUF012

    def power_on(self) -> None:
        self.name = f"INS-{self.address[-5:].replace(':', '')}"
        self._mode, self._serial = orphe.WITH_QUATERNION, 65000  # soon to wrap
        self._sampler: Sampler | None = None

    @property
    def is_streaming(self) -> bool:
        return self._sampler is not None

    def read(self, characteristic: Characteristic, now_s: float) -> bytes:
        return bytes([2, FEET.index(self.position), *bytes(6), 3, 3, *bytes(10)])

    def write(self, characteristic: Characteristic, payload: bytes, now_s: float) -> None:
        if mode := next((mode for mode in MODES.values() if mode.command == payload), None):
            self._mode, self._sampler = mode, None
        else:
            self.harm.append((characteristic, payload))

    def subscribed(self, characteristic: Characteristic, now_s: float) -> None:
        self._sampler = Sampler(self.clock, self._mode.rate_hz * RATE_ERROR, self._measure, now_s)

    def disconnected(self) -> None:
        self._sampler = None

    def _measure(self, time_s: Array) -> Array:
        motion = self.wearer.motion(self.position, time_s)
        cells_n = self.wearer.pressure_n(self.position.partition("_")[0], time_s, orphe.LAYOUT)
        fields = (
            motion[:, 6:] * orphe.QUATERNION_COUNTS,
            motion[:, 3:6] / 0.07,
            motion[:, :3] / GRAVITY_M_S2 * 2048,
            np.minimum(FULL_SCALE, UNLOADED_COUNTS + COUNTS_PER_N * cells_n),
        )
        return as_int16(np.hstack(fields))[:, -self._mode.words :]

    def produce(self, now_s: float) -> list[Packet]:
        if self._sampler is None:
            return []
        mode, packets = self._mode, []
        readings_s, counts = self._sampler.take(now_s, mode.slots)
        for first in range(0, len(counts), mode.slots):
            self._serial = (self._serial + 1) % 2**16
            second, tick = divmod(int(readings_s[first] * 256), 256)
            time_of_day = (second // 3600 % 24, second // 60 % 60, second % 60, 1000 * tick // 256)
            slots = counts[first : first + mode.slots][::-1].astype(">i2").tobytes()
            packet = HEADER.pack(mode.packet_type, self._serial, *time_of_day) + slots
            packets.append((CHANNELS["data"], packet.ljust(orphe.PACKET_BYTES, b"\0")))
        return packets


class VirtualFastOrphe(VirtualOrphe):
    profile = orphe.FAST_PROFILE
