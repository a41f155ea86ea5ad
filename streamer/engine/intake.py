"""One device's traffic, turned into readings that can be trusted, and the offset of their clock."""

from collections.abc import Sequence

from device_profiles.base import Profile
from device_profiles.samples import FEET, FrameError, Reading, Samples
from streamer.engine.clock import ClockMap
from streamer.engine.health import Sensor
from streamer.engine.inputs import Link


class Intake:
    def __init__(self, profile: Profile, position: str) -> None:
        self.sensors = {name: Sensor("searching") for name in profile.positions[position]}
        self.clock = ClockMap()
        self._profile, self._position = profile, position
        self._decoder = profile.decoder(position)
        self._streaming = self._has_streamed = self._polled = False
        for sensor in self.sensors.values():
            sensor.profile = profile.name

    def change(self, link: Link) -> None:
        self._streaming, self._polled = link.state == "streaming", link.rate_hz is None
        if link.state == "starting":
            self._decoder, self.clock = self._profile.decoder(self._position), ClockMap()
        for sensor in self.sensors.values():
            sensor.link_state, sensor.detail = link.state, link.detail
            sensor.restart()
            if self._streaming:
                sensor.mode, sensor.nominal_hz, sensor.heard_s = link.mode, link.rate_hz, link.time_ns / 1e9
                sensor.is_polled = self._polled
                sensor.reconnects += self._has_streamed
        self._has_streamed |= self._streaming

    def sent(self, channel: str, payload: bytes) -> None:
        self._decoder.sent(channel, payload)

    def receive(self, channel: str, payload: bytes, arrival_s: float) -> Sequence[Reading]:
        try:
            readings = self._decoder.received(channel, payload)
        except FrameError:
            for sensor in self.sensors.values():
                sensor.bad_packets += 1
            return ()
        accepted: list[Reading] = []
        timed = False
        for reading in readings:
            if not isinstance(reading, Samples):
                self._hear_values(reading.values if reading.group == "status" else {}, arrival_s)
                if self._streaming:
                    accepted.append(reading)
                continue
            if reading.kind == "motion" and reading.sensor in FEET:  # rides on the clock of the pressure
                is_new = True
            else:
                if not timed and self.clock.observe(reading.rows.item(-1, 0), arrival_s):
                    for sensor in self.sensors.values():
                        sensor.restart()
                timed, is_new = True, self.sensors[reading.sensor].count(reading.rows, arrival_s)
            if is_new and self._streaming and not self._polled and self.clock.is_warm:
                accepted.append(reading)
        return accepted

    def _hear_values(self, status: dict[str, float | str | None], arrival_s: float) -> None:
        for name, sensor in self.sensors.items():
            sensor.status |= status
            if self._polled and sensor.status.get("absent") != name:
                sensor.heard_s = arrival_s
