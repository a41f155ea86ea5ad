"""The Botz insoles: with firmware that streams every sample, and with the stock firmware."""

import math
from typing import ClassVar

import numpy as np

from device_profiles import botz
from device_profiles.base import Characteristic
from device_profiles.botz import CHANNELS, PRESSURE, QUATERNIONS, SCALARS, STATUS, Record
from simulators.devices.base import GattError, Packet, Sampler, VirtualDevice
from simulators.track import Array

NEWTONS_PER_COUNT, FULL_SCALE = 0.1, 16383
ERASE_FLASH = Characteristic(botz.CONTROL, CHANNELS["cadence"].uuid)
USER_INFO = Characteristic(botz.CONTROL, botz.ACTIVITY)
_MODE_BITS = {0: 0, 1: 1 << 25, 3: 1 << 26, 4: 1 << 27, 5: 1 << 28}


class VirtualBotz(VirtualDevice):
    profile, name = botz.PROFILE, botz.NAME
    advertised_services = (botz.MARKER_UUID,)
    rates_hz: ClassVar = (100.0, 50.0)  # pressure, quaternions
    gatt = {  # noqa: RUF012
        each: ("write", "write-without-response") if each.service == botz.CONTROL else ("read", "notify")
        for each in (ERASE_FLASH, USER_INFO, *CHANNELS.values())
    }
    left_linked = True

    def power_on(self) -> None:
        self._in_activity, self._mode = False, 0
        self._pressure: Sampler | None = None
        self._quaternions: Sampler | None = None
        self._left_cells = [0] * 8
        self._records, self._recorded_s, self._unix_at_zero_s = 0, -math.inf, 1749574850.0
        self._scalars = dict.fromkeys(SCALARS, 0)

    @property
    def is_streaming(self) -> bool:
        return self._in_activity or self._pressure is not None

    def read(self, characteristic: Characteristic, now_s: float) -> bytes:
        if characteristic == CHANNELS["left_maker"]:
            return b"Botz Innovation" if self.left_linked else botz.LEFT_ABSENT
        if characteristic == CHANNELS["status"]:
            return STATUS.pack(1 << 30 | _MODE_BITS[self._mode])
        for channel, (layout, _, _) in SCALARS.items():
            if characteristic == CHANNELS[channel]:
                return layout.pack(self._scalars[channel])
        return super().read(characteristic, now_s)

    def write(self, characteristic: Characteristic, payload: bytes, now_s: float) -> None:
        if characteristic == CHANNELS["set_time"] and len(payload) <= 4:
            self._unix_at_zero_s = int.from_bytes(payload, "big") - now_s
        elif characteristic not in (CHANNELS["start"], CHANNELS["stop"], CHANNELS["link_profile"], USER_INFO):
            self.harm.append((characteristic, payload))
        elif len(payload) != 1 or (characteristic == CHANNELS["link_profile"] and payload[0] > 2):
            raise GattError("invalid value")
        elif characteristic == CHANNELS["start"] and payload[0] in (1, 3, 4, 5):
            self._start(payload[0], now_s)
        elif characteristic == CHANNELS["stop"]:
            self._in_activity &= payload[0] != 1
            self._pressure = self._quaternions = None
            self._mode = int(self._in_activity)

    def _start(self, mode: int, now_s: float) -> None:
        self._mode, self._in_activity = mode, self._in_activity or mode == 1
        self._pressure = self._quaternions = None
        if mode == 1:
            self._records = self._scalars["distance"] = 0
        if mode in (3, 5) and not self._in_activity:
            self._pressure = Sampler(self.clock, self.rates_hz[0], self._measure_pressure, now_s)
        if mode in (4, 5) and not self._in_activity:
            self._quaternions = Sampler(self.clock, self.rates_hz[1], self._measure_quaternions, now_s)
        self.replies.append((CHANNELS["status"], self.read(CHANNELS["status"], now_s)))

    def _measure_pressure(self, time_s: Array) -> Array:
        cells_n = np.hstack([self.wearer.pressure_n(side, time_s, botz.LAYOUT) for side in ("right", "left")])
        return np.minimum(FULL_SCALE, np.rint(cells_n / NEWTONS_PER_COUNT))

    def _measure_quaternions(self, time_s: Array) -> Array:
        feet = [self.wearer.motion(foot, time_s)[:, [7, 8, 9, 6]] for foot in ("right_foot", "left_foot")]
        return np.nan_to_num(np.hstack(feet)) * 10_000

    def produce(self, now_s: float) -> list[Packet]:
        packets = self._own_metrics(now_s) if self._in_activity else []
        for stamp_ms, cells in _stamped(self._pressure, now_s):
            packets += self._pressure_packets(stamp_ms, cells[:8], cells[8:] if self.left_linked else self._left_cells)
        for stamp_ms, parts in _stamped(self._quaternions, now_s):
            packets.append((CHANNELS["quaternions"], QUATERNIONS.pack(stamp_ms, *parts)))
        return packets

    def _pressure_packets(self, stamp_ms: int, right: list[int], left: list[int]) -> list[Packet]:
        self._left_cells = left
        return [(CHANNELS["pressure"], PRESSURE.pack(stamp_ms, *right, *left))]

    def _own_metrics(self, now_s: float) -> list[Packet]:
        if now_s < self._recorded_s + 1:
            return []
        stride, since_s, self._recorded_s = self.wearer.last_stride(now_s), self._recorded_s, now_s
        if stride is None or stride.end_s < max(since_s, now_s - 1.1):
            return []
        cadence, contacts_s = 120 / stride.stride_s, stride.left_contact_s + stride.right_contact_s
        length_m = 0.004 * 1.75 * cadence if cadence < 140 else 0.65 * 1.75 * math.sqrt(cadence / 100)
        pace_s_km, flights_ms = round(120_000 / (cadence * length_m)), round(1000 * (stride.stride_s - contacts_s))
        index_pct = round(200 * abs(stride.left_contact_s - stride.right_contact_s) / contacts_s)
        record = Record(
            *(self._records, int(self._unix_at_zero_s + now_s), round(cadence / (1 if self.left_linked else 2))),
            *(pace_s_km, 36_000 // pace_s_km, 0, round(500 * contacts_s), flights_ms if 0 < flights_ms <= 300 else 0),
            *(index_pct, 0, 0, 0, 0, 0, 0),
        )
        self._records += 1
        self._scalars |= {"cadence": record.cadence_spm, "stride_time": round(1000 * stride.stride_s)}
        self._scalars["stride_length"] = round(100 * length_m)
        self._scalars["distance"] += round(cadence * length_m / 60)
        live = [(CHANNELS[channel], self.read(CHANNELS[channel], now_s)) for channel in ("cadence", "distance")]
        return [(CHANNELS["record"], bytes(record)), *live]


class VirtualStockBotz(VirtualBotz):
    rates_hz: ClassVar = (1 / 0.41, 5.0)

    def _pressure_packets(self, stamp_ms: int, right: list[int], left: list[int]) -> list[Packet]:
        """The left foot's sample comes in a second packet with the same stamp."""
        stale = super()._pressure_packets(stamp_ms, right, self._left_cells)
        return stale + super()._pressure_packets(stamp_ms, right, left) if self.left_linked else stale


def _stamped(sampler: Sampler | None, now_s: float) -> list[tuple[int, list[int]]]:
    if sampler is None:
        return []
    readings_s, rows = sampler.take(now_s)
    stamps_ms = [round(1000 * reading_s) % 2**32 for reading_s in readings_s.tolist()]
    return list(zip(stamps_ms, rows.astype(int).tolist(), strict=True))
