"""The engine of one athlete and one recording."""

import math
from collections.abc import Callable
from functools import partial

import msgspec

from device_profiles.samples import FEET, SIDES, InsoleLayout, Kind, Reading, Samples
from kernels.jit import Matrix
from streamer.engine.activity import Activity
from streamer.engine.desk import Desk
from streamer.engine.feet import SLOWEST_HZ, Feet
from streamer.engine.health import Sensor
from streamer.engine.inputs import Decoded, Input, Link, Message, Notification, Request, Sent, Tick
from streamer.engine.intake import Intake
from streamer.engine.journal import Journal
from streamer.engine.knees import Knees
from streamer.engine.person import Person
from streamer.engine.settings import Settings
from streamer.engine.steps import Steps
from streamer.engine.summary import Summary, shown
from streamer.metrics.alerts import Alerts
from streamer.metrics.condition import Condition
from streamer.metrics.declaration import GAIT, MOVING, Need, Row, rounded
from streamer.metrics.gait import gait_from_device
from streamer.metrics.norms import norms_for
from streamer.metrics.opi import performance_index
from streamer.metrics.sides import balance_pct

KNEE_STEP_S = 0.1
DEVICE_VALUES_LAST_S = 3.5
INDEX_EVERY_S = 5.0


def _insole_layout(settings: Settings) -> InsoleLayout:
    layouts = (device.layout or device.load_profile().layout for device in settings.devices)
    return settings.file_layout or next((layout for layout in layouts if layout), InsoleLayout())


class Engine:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.layout = _insole_layout(settings)
        self.person = person = Person(settings, self.layout.newtons_per_unit)
        self._journal = journal = Journal(settings)
        self._steps = steps = Steps(person)
        self.knees = Knees(settings, person, steps, journal)
        self.feet = Feet(self.layout, person, steps, journal, self.knees)
        self._intakes = {each.position: Intake(each.load_profile(), each.position) for each in settings.devices}
        self._sensors = {name: sensor for intake in self._intakes.values() for name, sensor in intake.sensors.items()}
        self._takers: dict[tuple[str, Kind], Callable[[Matrix, float], None]] = {}
        for side, leg in self.knees.legs.items():
            self._takers |= {
                (f"{side}_foot", "pressure"): partial(self.feet.feet[side].take_pressure, self.feet.edges),
                (f"{side}_foot", "motion"): self.feet.feet[side].take_motion,
                (f"{side}_thigh", "motion"): partial(leg.take_motion, 0),
                (f"{side}_shin", "motion"): partial(leg.take_motion, 1),
                (f"{side}_knee", "angle"): leg.take_angles,
            }
        self._activity = Activity(steps, self.feet, self.knees, journal)
        self._desk = Desk(person, self.feet, self.knees, journal)
        self._condition, self._alerts, self._summary = Condition(), Alerts(), Summary(journal)
        self.now_s = self._ticked_s = settings.start_s
        self._knees_due_s = -math.inf
        self._seq = 0
        self._had = Need(0)
        self._device_gait: Row = {}
        self._device_gait_s = -math.inf
        self._heart = (-math.inf, math.nan)  # when, beats a minute
        self._index: tuple[float, str | None, Row] = (-math.inf, None, {})  # when, of which activity, values

    def feed(self, item: Input) -> list[Message]:
        self.now_s = now_s = item.time_ns / 1e9
        if type(item) is Notification:
            intake = self._intakes[item.device]
            for reading in intake.receive(item.channel, item.payload, now_s):
                self._take(reading, intake.offset_s)
        elif type(item) is Decoded:
            self._take_decoded(item)
        elif type(item) is Tick:
            self._tick(item.unix_ms)
        elif type(item) is Sent:
            self._intakes[item.device].sent(item.channel, item.payload)
        elif type(item) is Link:
            self._intakes[item.device].change(item)
            self._find_live_insoles()
        elif type(item) is Request:
            self._desk.take(now_s, item.name, item.arguments)
        self.feet.settle(now_s)
        if now_s >= self._knees_due_s:
            self._knees_due_s = now_s + KNEE_STEP_S - 1e-6
            self.knees.advance(now_s)
        return self._messages()

    def finish(self) -> list[Message]:
        """End the recording. The last message is its summary."""
        self.feet.settle(self.now_s, ending=True)
        self.knees.advance(self.now_s, ending=True)
        person, journal, knees = self.person, self._journal, self.knees
        self._note_needs([side for side, leg in knees.legs.items() if leg.is_ready], {})
        person_row = msgspec.structs.asdict(person.athlete) | {"mass_kg": rounded(person.mass_kg, 1)}
        totals = {"steps": self._steps.count, "jumps": journal.jump_count, "transitions": knees.transitions}
        totals["repetitions"] = max(knees.repetitions.values(), default=0)
        summary = {
            "started_ms": self.settings.started_ms,
            "duration_s": round(self.now_s - self.settings.start_s, 2),
            "packets": self._seq,
            "person": person_row,
            "opi_table": self.settings.scoring.table,
            "knee_correction": msgspec.to_builtins(self.settings.knee_correction),
            "totals": totals | {"distance_m": rounded(person.pace.distance_m, 1)},
            "seconds_by_movement_type": knees.seconds_by_type,
            **self._summary.write(self._had, lambda activity: self._performance_index(activity, recent=False)),
            "devices": {name: sensor.summary() for name, sensor in self._sensors.items()},
        }
        journal.messages.append(Message("summary", journal.header | summary))
        return self._messages()

    def _messages(self) -> list[Message]:
        messages, self._journal.messages = self._journal.messages, []
        return messages

    def _take_decoded(self, item: Decoded) -> None:
        for reading in item.readings:
            if isinstance(reading, Samples) and not (reading.kind == "motion" and reading.sensor in FEET):
                if reading.sensor not in self._sensors:
                    self._sensors[reading.sensor] = Sensor("streaming")
                self._sensors[reading.sensor].count(reading.rows, self.now_s)
        self._find_live_insoles()
        for reading in item.readings:
            self._take(reading, 0.0)

    def _take(self, reading: Reading, offset_s: float) -> None:
        if isinstance(reading, Samples):
            self._takers[reading.sensor, reading.kind](reading.rows, offset_s)
        elif reading.group == "gait":
            self._device_gait |= reading.values
            self._device_gait_s = self.now_s if "cadence_spm" in reading.values else self._device_gait_s
        elif reading.group == "body":
            if isinstance(heart_bpm := reading.values.get("heart_rate_bpm"), float):
                self._heart = (self.now_s, heart_bpm)
            if isinstance(speed_m_s := reading.values.get("speed_m_s"), float):
                self.person.pace.measure(self.now_s, speed_m_s, "sensor")

    def _is_live(self, name: str) -> bool:
        return name in self._sensors and self._sensors[name].is_live(self.now_s)

    def _find_live_insoles(self) -> None:
        def is_fast(sensor: Sensor) -> bool:
            return not (sensor.is_polled or sensor.latest_rate_hz < SLOWEST_HZ)

        feet = zip(SIDES, FEET, strict=True)
        self.feet.live[:] = [side for side, foot in feet if self._is_live(foot) and is_fast(self._sensors[foot])]

    def _tick(self, unix_ms: int) -> None:
        now_s, journal, person = self.now_s, self._journal, self.person
        step_s, self._ticked_s = now_s - self._ticked_s, now_s
        journal.unix_ms_at_zero = unix_ms - 1000 * now_s
        self.knees.advance(now_s)
        devices = {name: sensor.tick(now_s) for name, sensor in self._sensors.items()}
        self._find_live_insoles()
        legs = [
            side
            for side in SIDES
            if self._is_live(f"{side}_knee") or (self._is_live(f"{side}_thigh") and self._is_live(f"{side}_shin"))
        ]
        ready = [side for side in legs if self.knees.legs[side].is_ready]
        device_is_live = any(self._is_live(foot) and self._sensors[foot].is_polled for foot in FEET)
        own = self._device_gait if device_is_live and now_s - self._device_gait_s < DEVICE_VALUES_LAST_S else {}
        activity = self._activity.judge(now_s, ready, own, device_is_live)
        self._desk.tick(now_s, activity == "stand")

        gait = self._gait(activity, ready, own)
        gait |= person.pace.advance(now_s, step_s, activity, gait, person.height_m)
        heart_bpm = self._heart[1] if now_s - self._heart[0] < DEVICE_VALUES_LAST_S else math.nan
        measured_m_s = person.pace.speed_m_s if person.pace.is_measured else math.nan
        condition = self._condition.advance(activity, gait, measured_m_s, heart_bpm, person.athlete.previous_injury)
        correction = self.settings.knee_correction
        values = {
            "gait": gait,
            "knee": self.knees.present(now_s, activity, legs) | {"correction": correction and correction.name},
            "jump": {"count": journal.jump_count if self.feet.live or ready else None} | self._fresh_jump(),
            "condition": condition | {"mass_kg": person.mass_kg},
            "opi": self._live_index(activity) if ready else {},
            "device_gait": own,
        }
        packet = journal.header | {
            "seq": self._seq,
            "time_ms": unix_ms,
            "time_s": round(now_s, 3),
            "activity": activity,
        }
        packet |= shown(values, activity)
        self._seq += 1
        for change in self._alerts.advance(now_s, packet):
            journal.note("alert", now_s, change)
        packet |= {"alerts": list(self._alerts.active), "devices": devices}
        journal.messages.append(Message("metrics", packet))
        self._summary.add_packet(packet, step_s)
        self._note_needs(ready, packet)

    def _gait(self, activity: str | None, legs: list[str], own: Row) -> Row:
        steps, feet = self._steps, self.feet
        row: Row = {"steps": steps.count if feet.live or legs else None}
        if own and not feet.live:
            return row | gait_from_device(own)
        if activity in GAIT:
            return row | steps.present(self.now_s, feet.live if steps.source == "insole" else legs)
        # Before a foot has been lifted, the shoe's own pressure cannot be told from weight.
        if (
            activity
            and len(feet.live) == 2
            and (self.person.force or all(foot.span > 0 for foot in feet.feet.values()))
        ):
            loads = [float(load.mean()) for load in feet.recent_loads(1.0)]
            left, right = (max(0.0, self.person.newtons(load) if self.person.force else load) for load in loads)
            row["load_balance_pct"] = balance_pct(left, right) if math.isfinite(sum(loads)) else math.nan
        return row

    def _fresh_jump(self) -> Row:
        jump = self._journal.last_jump
        return jump if self.now_s - jump.get("landing_s", -math.inf) < 4 else {}

    def _live_index(self, activity: str | None) -> Row:
        scored_s, scored, index = self._index
        if activity not in MOVING or activity != self.knees.activity:
            return {}
        if activity != scored or self.now_s - scored_s > INDEX_EVERY_S - 0.5 or not index:
            index = self._performance_index(activity, recent=True)
            self._index = (self.now_s, activity, index)
        return index

    def _performance_index(self, activity: str, recent: bool) -> Row:
        scoring, athlete = self.settings.scoring, self.person.athlete
        return performance_index(
            activity,
            self._journal.totals[activity].evidence(recent),
            table=scoring.table,
            profile=scoring.profile,
            norms=norms_for(scoring.norms, activity, athlete.sex, athlete.age),
            last_score=scoring.last_scores.get(activity),
        )

    def _note_needs(self, legs: list[str], packet: Row) -> None:
        """Remember what has been available, so that the summary can say why a metric is missing."""
        insoles, person, sole = self.feet.live, self.person, self.feet.feet["left"].sole
        accelerometer = any(self.knees.legs[side].has_accelerometer for side in legs)
        met = {
            Need.CONTACTS: insoles or legs,
            Need.INSOLE: insoles,
            Need.BOTH_SIDES: len(insoles or legs) == 2,
            Need.REGIONS: sole.has_regions,
            Need.CELL_PLACES: sole.has_places,
            Need.FOOT_ORIENTATION: any(foot.has_motion for foot in self.feet.feet.values()),
            Need.FORCE: person.force,
            Need.MASS: person.mass_kg > 0,
            Need.SPEED: person.height_m > 0 or person.pace.is_measured,
            Need.GPS: packet and packet["gait"]["elevation_m"] is not None,
            Need.KNEE: legs,
            Need.BOTH_KNEES: len(legs) == 2,
            Need.ACCELEROMETER: accelerometer,
            Need.FORCE_OR_ACCELEROMETER: accelerometer or (person.force and person.mass_kg > 0),
            Need.HEART_RATE: self._heart[1] > 0,
        }
        for need, is_met in met.items():
            if is_met and need not in self._had:
                self._had |= need
