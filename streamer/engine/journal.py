"""Where finished steps, cycles and jumps go: out as events, and into the totals of their activity."""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from device_profiles.samples import SIDES
from kernels.jit import Vector
from streamer.engine.inputs import Message
from streamer.engine.settings import Settings
from streamer.metrics.catalog.athlete import ONE_JUMP
from streamer.metrics.catalog.gait import FOOT
from streamer.metrics.catalog.knee import CYCLE, PAIR
from streamer.metrics.declaration import Row, present, rounded
from streamer.metrics.knees import LegTally
from streamer.metrics.opi import Evidence
from streamer.metrics.tally import CURVE_POINTS, CurveTally, EvenSample, Tally

SCHEMA = 1
SAMPLED_ROWS, RECENT_ROWS = 256, 20
_PERCENT = np.linspace(0, 1, CURVE_POINTS)


class Totals:
    """One activity over the whole recording."""

    def __init__(self) -> None:
        self.duration_s = 0.0
        self.steps = {side: Tally() for side in SIDES}
        self.cycles = {side: LegTally() for side in SIDES}
        self.pairs, self.phases, self.jumps, self.packets, self.device_gait = (Tally() for _ in range(5))
        self.load_curves = {side: CurveTally() for side in SIDES}
        self.knee_curves = {side: CurveTally() for side in SIDES}
        self._sampled: dict[str, EvenSample[Row]] = {name: EvenSample(SAMPLED_ROWS) for name in Evidence._fields}
        self._recent: dict[str, deque[Row]] = {name: deque(maxlen=RECENT_ROWS) for name in Evidence._fields}

    def keep(self, name: str, row: Row) -> None:
        self._sampled[name].add(row)
        self._recent[name].append(row)

    def evidence(self, recent: bool) -> Evidence:
        return Evidence(*(self._recent[name] if recent else self._sampled[name].items for name in Evidence._fields))


class Journal:
    def __init__(self, settings: Settings) -> None:
        self.messages: list[Message] = []
        self.totals: defaultdict[str, Totals] = defaultdict(Totals)
        self.header = {"schema": SCHEMA, "athlete": settings.athlete.name, "recording": settings.recording}
        self.unix_ms_at_zero = settings.started_ms - 1000 * settings.start_s
        self.last_jump: Row = {}
        self.flights: deque[tuple[float, float]] = deque(maxlen=8)  # take-off and landing
        self.jumps: EvenSample[Row] = EvenSample(SAMPLED_ROWS)
        self.notes: deque[Row] = deque(maxlen=500)  # marks, alerts and the like, for the summary
        self._seq = 0

    def event(self, kind: str, time_s: float, fields: Row) -> None:
        when = {"seq": self._seq, "time_ms": round(self.unix_ms_at_zero + 1000 * time_s), "time_s": round(time_s, 4)}
        self.messages.append(Message("events", self.header | when | {"type": kind} | fields))
        self._seq += 1

    def note(self, kind: str, time_s: float, fields: Row) -> None:
        self.event(kind, time_s, fields)
        self.notes.append({"type": kind, "time_s": round(time_s, 2)} | fields)

    def respond(self, name: str, request_id: str | int | None, fields: Row) -> None:
        self.messages.append(Message(f"response/{name}", {"id": request_id, "ok": "error" not in fields} | fields))

    def contact_ended(self, side: str, ic_s: float, to_s: float, row: Row) -> None:
        activity, curve, path = row.get("activity"), row.pop("load_curve", None), row.pop("cop_points_mm", None)
        fields = {"side": side, "ic_s": rounded(ic_s, 4), "to_s": rounded(to_s, 4), "source": row["source"]}
        self.event(
            "toe_off", to_s, fields | {"activity": activity} | present(FOOT, row, activity) | {"cop_points_mm": path}
        )
        if activity:
            totals = self.totals[activity]
            totals.steps[side].add(row)
            totals.keep("steps", row)
            if curve is not None:
                totals.load_curves[side].add(np.interp(ic_s + (to_s - ic_s) * _PERCENT, *curve))

    def cycle(self, side: str, span_s: Sequence[float], activity: str, row: Row, angles_deg: Vector, pair: Row) -> None:
        fields = {"side": side, "start_s": round(span_s[0], 2), "end_s": round(span_s[1], 2), "activity": activity}
        fields |= present((*CYCLE, *PAIR), row | pair, activity) | {
            "asymmetry_events": pair.pop("asymmetry_events", None)
        }
        self.event("repetition", span_s[1], fields)
        totals = self.totals[activity]
        totals.cycles[side].add(row)
        totals.knee_curves[side].add(angles_deg)
        totals.keep(side, row)
        if pair:
            totals.pairs.add(pair)
            totals.keep("pairs", pair)

    def jump(self, row: Row) -> None:
        self.last_jump = row
        self.flights.append((row["takeoff_s"], row["landing_s"]))
        fields = {key: rounded(row[key], 4) for key in ("takeoff_s", "landing_s")} | present(ONE_JUMP, row)
        self.event("jump", row["landing_s"], fields)
        self.jumps.add(fields)
        self.totals["jump"].jumps.add(row)
        self.totals["jump"].keep("jumps", row)

    @property
    def jump_count(self) -> int:
        return self.totals["jump"].jumps.count if "jump" in self.totals else 0
