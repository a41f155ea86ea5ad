"""A heart rate strap and a foot pod."""

import math
import struct
from abc import abstractmethod

from device_profiles import standard
from device_profiles.base import Characteristic
from simulators.devices.base import Packet, VirtualDevice


class _EverySecond(VirtualDevice):
    def power_on(self) -> None:
        self._due_s = math.inf

    @property
    def is_streaming(self) -> bool:
        return self._due_s < math.inf

    def subscribed(self, characteristic: Characteristic, now_s: float) -> None:
        self._due_s = now_s

    def disconnected(self) -> None:
        self.power_on()

    def produce(self, now_s: float) -> list[Packet]:
        if now_s < self._due_s:
            return []
        self._due_s += 1
        return [(self.profile.channels["measurement"], self._measure(now_s))]

    @abstractmethod
    def _measure(self, now_s: float) -> bytes: ...


class VirtualHeartRate(_EverySecond):
    profile, name = standard.HEART_RATE_PROFILE, "Chest strap"
    advertised_services = (standard.HEART_RATE.service,)
    gatt = {standard.HEART_RATE: ("notify",), standard.BATTERY: ("read",)}  # noqa: RUF012

    def read(self, characteristic: Characteristic, now_s: float) -> bytes:
        return bytes([55])

    def _measure(self, now_s: float) -> bytes:
        rate_bpm = self.wearer.heart_rate_bpm(now_s)
        return struct.pack("<BBH", 0x16, round(rate_bpm), round(1024 * 60 / rate_bpm))


class VirtualRunningSpeed(_EverySecond):
    """It has no battery service, which is optional."""

    profile, name = standard.RUNNING_SPEED_PROFILE, "Foot pod"
    advertised_services = (standard.RUNNING_SPEED.service,)
    gatt = {standard.RUNNING_SPEED: ("notify",)}  # noqa: RUF012

    def _measure(self, now_s: float) -> bytes:
        stride, speed_m_s = self.wearer.last_stride(now_s), max(0.0, self.wearer.speed_m_s(now_s))
        return struct.pack("<BHB", 0, round(256 * speed_m_s), round(120 / stride.stride_s) if stride else 0)
