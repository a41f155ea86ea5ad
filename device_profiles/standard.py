"""Standard GATT services: heart rate, running speed, and the battery level that other profiles borrow."""

import struct
from collections.abc import Callable, Sequence

from device_profiles.base import Characteristic, Profile, Read, Script, Session, Subscribe, nothing
from device_profiles.samples import FrameError, Reading, Values


def _standard(service: str, characteristic: str) -> Characteristic:
    return Characteristic(*(f"0000{short}-0000-1000-8000-00805f9b34fb" for short in (service, characteristic)))


BATTERY, HEART_RATE, RUNNING_SPEED = _standard("180f", "2a19"), _standard("180d", "2a37"), _standard("1814", "2a53")
_WIDE, _TOUCHING, _REPORTS_TOUCH = 0x01, 0x02, 0x04


def battery(payload: bytes) -> list[Reading]:
    return [Values("status", {"battery_pct": payload[0]})] if payload and payload[0] <= 100 else []


def _heart_rate(payload: bytes) -> Values:
    flags, rate_bpm = struct.unpack_from("<BH" if payload[0] & _WIDE else "<BB", payload)
    is_off_skin = flags & (_REPORTS_TOUCH | _TOUCHING) == _REPORTS_TOUCH
    return Values("body", {"heart_rate_bpm": None if is_off_skin or not 25 <= rate_bpm <= 250 else float(rate_bpm)})


def _running_speed(payload: bytes) -> Values:
    """Its cadence is left out: some devices count steps, and others strides."""
    _, speed, _ = struct.unpack_from("<BHB", payload)
    return Values("body", {"speed_m_s": speed / 256 if speed <= 13 * 256 else None})


class _Decoder:
    def __init__(self, measure: Callable[[bytes], Values]) -> None:
        self._measure = measure

    def sent(self, channel: str, payload: bytes) -> None:
        """Nothing is ever written."""

    def received(self, channel: str, payload: bytes) -> Sequence[Reading]:
        try:
            return battery(payload) if channel == "battery" else [self._measure(payload)]
        except (struct.error, IndexError):
            raise FrameError(f"a measurement of {len(payload)} bytes is too short") from None


def _start(unix_s: int) -> Script[Session]:
    yield Read("battery", optional=True)
    yield Subscribe("measurement")
    return Session("standard", "measurement")


def _profile(name: str, position: str, measurement: Characteristic, measure: Callable[[bytes], Values]) -> Profile:
    return Profile(
        name=name,
        positions={position: (position,)},
        channels={"measurement": measurement, "battery": BATTERY},
        recognises=lambda name: False,
        default_position=lambda name: position,
        may_write=lambda channel, payload: False,
        start=_start,
        stop=nothing,
        decoder=lambda position: _Decoder(measure),
        advertised_service=measurement.service,
    )


HEART_RATE_PROFILE = _profile("heart-rate", "heart", HEART_RATE, _heart_rate)
RUNNING_SPEED_PROFILE = _profile("running-speed", "speed", RUNNING_SPEED, _running_speed)
