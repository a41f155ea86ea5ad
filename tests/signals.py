"""Made-up signals, and the engine run on them as on a file."""

import numpy as np
from msgspec.structs import replace

from device_profiles.samples import Samples
from streamer.engine.core import Engine
from streamer.importers.recording import Signals, as_recording
from streamer.testing import Replay


def seconds(duration_s, rate_hz=100):
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def half_sines(time_s, first_s, contact_s, stride_s, peak=1800.0):
    """The load of one foot."""
    since_s = (time_s - first_s) % stride_s
    return peak * np.sin(np.pi * since_s / contact_s) * (since_s < contact_s) * (time_s >= first_s)


def minimum_jerk(progress):
    progress = np.clip(progress, 0, 1)
    return progress**3 * (10 - 15 * progress + 6 * progress**2)


def squats(time_s, depth_deg, period_s, count=1000, first_s=1.0):
    """Cosine squats, one straight after the other, from standing and back to it."""
    cycles = np.clip((time_s - first_s) / period_s, 0, count)
    return depth_deg * (1 - np.cos(2 * np.pi * cycles)) / 2


def strides(time_s, stride_s, phase_deg=0.0, swing_deg=60.0):
    """A knee in gait: a small bend in stance and a large one in swing."""
    turn = 2 * np.pi * (time_s / stride_s - phase_deg / 360)
    return 3 + swing_deg * (np.exp(4 * (np.cos(turn - 4.5) - 1)) + 0.28 * np.exp(6 * (np.cos(turn - 1.0) - 1)))


def run_engine(streams, layout=None, **settings):
    recording = as_recording(Signals(streams, layout))
    engine = Engine(replace(recording.settings, **settings))
    return Replay([*(message for item in recording.inputs for message in engine.feed(item)), *engine.finish()])


def on_knees(time_s, left_deg, right_deg=None, **settings):
    curves = {"left_knee": left_deg, "right_knee": right_deg}
    given = {name: curve for name, curve in curves.items() if curve is not None}
    return run_engine([Samples(name, "angle", np.c_[time_s, curve]) for name, curve in given.items()], **settings)


def on_insoles(time_s, left, right=None, layout=None, **settings):
    given = {name: load for name, load in {"left_foot": left, "right_foot": right}.items() if load is not None}
    streams = [Samples(name, "pressure", np.c_[time_s, load]) for name, load in given.items()]
    return run_engine(streams, layout, **settings)


def events_of(replay, kind, side=None):
    return [event for event in replay.events if event["type"] == kind and side in (None, event.get("side"))]
