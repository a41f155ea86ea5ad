"""Thirty athletes in one process, recorded and published. A capture's traffic stands in for Bleak and the radio."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from streamer.capture.reader import CaptureReader
from streamer.cli.compiling import load_kernels
from streamer.engine.inputs import Input, Link, Notification, Sent
from streamer.engine.settings import Settings
from streamer.service.config import AthleteConfig, Config, MqttConfig, replaced
from streamer.service.folder import DataFolder
from streamer.service.gateway import make_stations, stream
from streamer.service.live import LiveStation
from streamer.service.outlets import publishers
from streamer.service.radio import Radio
from tools.benchmarks import Result
from tools.benchmarks.replay import simulated
from tools.benchmarks.stage import mosquitto

ATHLETES, SETTLE_S, MEASURE_S = 30, 12, 30
LATE_S = 0.1


async def _play(station: LiveStation, inputs: Sequence[Input], delay_s: float) -> None:
    clock = asyncio.get_running_loop().time
    began_s = clock() + delay_s
    for item in inputs:
        if (wait_s := began_s + item.time_ns / 1e9 - clock()) > 0:
            await asyncio.sleep(wait_s)
        if type(item) is Notification or type(item) is Sent:
            (station.received if type(item) is Notification else station.sent)(*item[1:])
        elif type(item) is Link:
            station.link_changed(*item[1:])


async def _serve(
    count: int, settings: Settings, inputs: Sequence[Input], scratch: Path, port: int
) -> tuple[float, float]:
    """CPU in percent, and how late the latest packet was."""
    config, folder, names = (
        Config(mqtt=MqttConfig(f"127.0.0.1:{port}")),
        DataFolder(scratch, 10**9),
        list(map(str, range(count))),
    )
    beats_s: dict[str, list[float]] = {name: [] for name in names}
    async with (
        publishers(config, folder, names, keep_outbox=True, patient=False) as outlets,
        asyncio.TaskGroup() as group,
    ):
        stop = asyncio.Event()
        stations = make_stations(
            [replaced(settings, athlete=replaced(settings.athlete, name=name)) for name in names], outlets, folder
        )
        group.create_task(stream(stations, Radio(Config(athletes=(AthleteConfig(),) * count)), stop, record=True))
        for place, station in enumerate(stations):
            station.listeners.append(
                lambda message: (
                    beats_s[message.payload["athlete"]].append(time.monotonic() - message.payload["seq"])
                    if message.topic == "metrics"
                    else None
                )
            )
            group.create_task(_play(station, inputs, 0.137 * place))
        await asyncio.sleep(SETTLE_S)
        began_s = time.process_time()
        await asyncio.sleep(MEASURE_S)
        cpu_pct = 100 * (time.process_time() - began_s) / MEASURE_S
        stop.set()
    return cpu_pct, max(max(each) - min(each) for each in beats_s.values())


def measure(scratch: Path) -> Iterator[Result]:
    reader = CaptureReader(simulated(scratch, SETTLE_S + MEASURE_S))
    inputs = list(reader.inputs())
    load_kernels()
    with mosquitto(scratch) as port:
        (one_pct, _), (all_pct, late_s) = (
            asyncio.run(_serve(count, reader.settings, inputs, scratch, port)) for count in (1, ATHLETES)
        )
    outcome = f"{all_pct / one_pct:.0f}×; latest packet {1000 * late_s:.0f} ms late"
    is_met = all_pct <= ATHLETES * one_pct and late_s < LATE_S
    yield Result(
        "Thirty athletes' CPU, beside one's",
        f"{all_pct:.0f}% of a core",
        f"{one_pct:.1f}%",
        outcome,
        "≤ 30×; under 100 ms",
        is_met,
    )
