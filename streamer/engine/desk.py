"""Answers requests. Those that need the athlete to stand still wait here for it."""

import math
from typing import Any

import msgspec

from device_profiles.samples import GRAVITY_M_S2
from streamer.engine.commands import COMMANDS, Calibrate, Command, Gps, Mark, SetAthlete, Speed, Weigh, Zero
from streamer.engine.feet import Feet
from streamer.engine.journal import Journal
from streamer.engine.knees import Knees
from streamer.engine.person import Person
from streamer.errors import InputError
from streamer.metrics.declaration import Row
from streamer.metrics.force import ForceCalibration, Point, check_rising, fit
from streamer.metrics.pace import WORST_ACCURACY_M
from streamer.validation import convert

STILL_S, TIME_OUT_S = 3.0, 10.0
STILL_SHARE = 0.05  # range of the summed load over its mean
LIGHTEST_KG, HEAVIEST_KG = 20, 300


def request_id(arguments: dict[str, Any]) -> str | int | None:
    """For the response, even if the rest of the request is wrong."""
    try:
        return convert({"id": arguments.get("id")}, Command, "").id
    except InputError:
        return None


class Desk:
    def __init__(self, person: Person, feet: Feet, knees: Knees, journal: Journal) -> None:
        self._person, self._feet, self._knees, self._journal = person, feet, knees, journal
        self._waiting: dict[str, tuple[float, Command]] = {}
        self._floorless_points = 0  # the newest points, taken before the feet had been lifted

    def take(self, now_s: float, name: str, arguments: dict[str, Any]) -> None:
        try:
            if name not in COMMANDS:
                raise InputError(f"there is no request {name!r}")
            if name in self._waiting:
                raise InputError(f"{name} is already waiting for the athlete to stand still")
            command = convert(arguments, COMMANDS[name], name)
            if (answer := self._begin(now_s, command)) is None:
                self._waiting[name] = (now_s, command)
            else:
                self._journal.respond(name, command.id, answer)
        except InputError as error:
            self._journal.respond(name, request_id(arguments), {"error": str(error)})

    def _begin(self, now_s: float, command: Command) -> Row | None:
        """None if the answer must wait."""
        person = self._person
        match command:
            case Mark():
                self._journal.note("mark", now_s, {"label": command.label})
            case Speed():
                person.pace.known_speed_m_s = command.speed_m_s
            case Gps():
                return {"used": self._take_fix(now_s, command)}
            case SetAthlete():
                changes = {key: value for key in ("height_cm", "mass_kg") if (value := getattr(command, key))}
                person.athlete = msgspec.structs.replace(person.athlete, **changes)
                person.weighed_kg = math.nan if command.mass_kg else person.weighed_kg
                return {key: getattr(person.athlete, key) for key in ("name", "height_cm", "mass_kg")}
            case Zero():
                legs = [leg for leg in self._knees.legs.values() if leg.has_imus and leg.head is not None]
                if not legs:
                    raise InputError("no leg has both its sensors streaming")
                for leg in legs:
                    leg.zeroing = True
                return None
            case Calibrate(coefficients=tuple() as coefficients):
                given = ForceCalibration(
                    coefficients, command.temperature_coefficient_per_c or 0.0, command.temperature_c
                )
                spans = [foot.span for foot in self._feet.feet.values() if foot.span > 0]
                check_rising(given, 2 * max(spans, default=1e-3))
                self._floorless_points = 0
                return self._adopt(given, command.temperature_c)
            case Calibrate() | Weigh():
                if len(self._feet.live) < 2:
                    raise InputError("both insoles must be streaming raw pressure")
                if isinstance(command, Weigh) and not person.force:
                    raise InputError("the insoles are not calibrated; send `calibrate` with a known `mass_kg` first")
                if isinstance(command, Calibrate) and not (command.mass_kg or person.athlete.mass_kg):
                    raise InputError("give `mass_kg`: what the athlete weighs now, with whatever they carry")
                return None
        return {}

    def _take_fix(self, now_s: float, fix: Gps) -> bool:
        pace = self._person.pace
        if (fix.accuracy_m or 0) > WORST_ACCURACY_M:
            return False
        if fix.speed_m_s is not None:
            pace.measure(now_s, fix.speed_m_s, "gps")
        elif fix.latitude is not None and fix.longitude is not None:
            pace.fix(now_s, (fix.latitude, fix.longitude))
        if fix.altitude_m is not None:
            pace.climb(now_s, fix.altitude_m)
        return True

    def tick(self, now_s: float, standing: bool) -> None:
        self._subtract_floors()
        person = self._person
        if standing and person.force and math.isnan(person.mass_kg) and (loads := self._still_loads()):
            mass_kg = self._mass_kg(loads)
            person.weighed_kg = mass_kg if LIGHTEST_KG <= mass_kg <= HEAVIEST_KG else math.nan
        for name, (since_s, command) in list(self._waiting.items()):
            try:
                answer = self._finish(command, now_s - since_s)
                if answer is None and now_s - since_s >= TIME_OUT_S:
                    raise InputError(f"the athlete did not stand still within {TIME_OUT_S:.0f} s; try again")
            except InputError as error:
                answer = {"error": str(error)}
            if answer is not None:
                del self._waiting[name]
                self._journal.respond(name, command.id, answer)
                for leg in self._knees.legs.values():
                    leg.zeroing &= not isinstance(command, Zero)

    def _finish(self, command: Command, waited_s: float) -> Row | None:
        if isinstance(command, Zero):
            return None if any(leg.zeroing for leg in self._knees.legs.values()) else {}
        loads = self._still_loads() if waited_s >= STILL_S else None
        if loads is None:
            return None
        person = self._person
        if isinstance(command, Calibrate):
            return self._calibrate(command, loads)
        if isinstance(command, Weigh) and command.temperature_c is not None:
            person.temperature_c = command.temperature_c
        mass_kg = self._mass_kg(loads)
        if not LIGHTEST_KG <= mass_kg <= HEAVIEST_KG:
            raise InputError(
                f"{mass_kg:.0f} kg is outside {LIGHTEST_KG}-{HEAVIEST_KG} kg; stand on both insoles, or calibrate again"
            )
        person.weighed_kg = mass_kg
        return {"mass_kg": round(mass_kg, 1)}

    def _still_loads(self) -> tuple[float, float] | None:
        loads = self._feet.recent_loads(STILL_S)
        if len(loads) < 2 or self._feet.is_unloaded(loads):
            return None
        total = loads[0] + loads[1]
        is_still = total.max() - total.min() < STILL_SHARE * total.mean()
        return (max(0.0, float(loads[0].mean())), max(0.0, float(loads[1].mean()))) if is_still else None

    def _mass_kg(self, loads: tuple[float, float]) -> float:
        return (self._person.newtons(loads[0]) + self._person.newtons(loads[1])) / GRAVITY_M_S2

    def _calibrate(self, command: Calibrate, loads: tuple[float, float]) -> Row:
        person, last = self._person, self._person.force
        mass_kg = command.mass_kg or person.athlete.mass_kg or math.nan
        keep = command.degree > 1 if command.keep is None else command.keep
        points = (*(last.points if last and keep else ()), Point(mass_kg, *loads, command.temperature_c))
        slope = command.temperature_coefficient_per_c
        calibration = fit(
            points, command.degree, (last.temperature_coefficient_per_c if last else 0.0) if slope is None else slope
        )
        floorless = any(math.isnan(foot.floor) for foot in self._feet.feet.values())
        self._floorless_points = (self._floorless_points * keep + 1) * floorless
        if len(points) == 1:
            person.weighed_kg = mass_kg
        return self._adopt(calibration, command.temperature_c)

    def _adopt(self, calibration: ForceCalibration, temperature_c: float | None) -> Row:
        self._person.force, self._person.temperature_c = calibration, temperature_c
        return {"coefficients": list(calibration.coefficients), "points": len(calibration.points)}

    def _subtract_floors(self) -> None:
        """A calibration made before the first step took the shoe's own pressure for weight."""
        force, (left, right) = self._person.force, (foot.floor for foot in self._feet.feet.values())
        if not (force and self._floorless_points and math.isfinite(left + right)):
            return
        count, self._floorless_points = self._floorless_points, 0
        mended = [
            Point(each.mass_kg, max(0, each.left - left), max(0, each.right - right), each.temperature_c)
            for each in force.points[-count:]
        ]
        try:
            self._person.force = fit(
                (*force.points[:-count], *mended), len(force.coefficients), force.temperature_coefficient_per_c
            )
        except InputError:
            self._person.force = None
