"""`doctor`: check the machine, the broker and each sensor, and say what to do."""

import argparse
import asyncio
import logging
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

import aiomqtt

from streamer.ble.adapter import Adapter, NoRadioError
from streamer.cli.compiling import load_kernels
from streamer.cli.run import with_devices_in_reach
from streamer.cli.setup import read_config
from streamer.errors import StreamerError
from streamer.metrics.declaration import Row
from streamer.mqtt.embedded import LOOPBACK, free_port
from streamer.service.checkup import Finding, check_bluez, check_disk, check_interval, check_system
from streamer.service.config import Config, MqttConfig, settings_for
from streamer.service.folder import DataFolder
from streamer.service.outlets import data_folder, external_broker, stop_on_signals
from streamer.service.radio import Radio

MOST_LOSS_PCT = 5.0


async def _check_broker(mqtt: MqttConfig) -> Finding:
    if (broker := external_broker(mqtt)) is None:
        try:
            return Finding("Broker", "ok", f"port {free_port(LOOPBACK, mqtt.port)} is free for the embedded one")
        except OSError:
            return Finding(
                "Broker", "problem", f"port {mqtt.port} is in use. Stop the gateway that has it, or give --broker."
            )
    try:
        async with broker.connect():
            return Finding("Broker", "ok", f"{broker} lets the gateway in")
    except (aiomqtt.MqttError, OSError) as error:
        return Finding("Broker", "problem", str(broker.explain(error)))


def _judge_sensor(name: str, device: Row) -> Finding:
    if device["state"] != "streaming":
        return Finding(
            name, "problem", f"{device['state']}: {device['detail'] or 'measure for longer, with --duration'}."
        )
    if device["loss_pct"] is None:
        return Finding(name, "warning" if device["detail"] else "ok", device["detail"] or "it reports its values")
    found = f"{device['rate_hz']:g} Hz, {device['loss_pct']:g}% lost"
    if device["loss_pct"] > MOST_LOSS_PCT:
        return Finding(name, "problem", f"{found}. Move it nearer, turn off 2.4 GHz Wi-Fi, or give it another adapter.")
    return Finding(name, "ok", found)


async def _measure_sensors(config: Config, duration_s: float) -> AsyncIterator[Finding]:
    load_kernels()
    from streamer.service.gateway import make_stations, stream

    settings = [settings_for(config, athlete) for athlete in config.athletes]
    # In a folder of its own, so that the athlete's history gains nothing from a check.
    with tempfile.TemporaryDirectory() as scratch, stop_on_signals() as stop:
        stations = make_stations(settings, [None] * len(settings), DataFolder(Path(scratch), 0))
        await stream(stations, Radio(config), stop, max(duration_s, 2))
    for station in stations:
        for place, device in (station.packet or {}).get("devices", {}).items():
            yield _judge_sensor(f"{station.athlete}, {place}" if len(stations) > 1 else place, device)


async def _findings(config: Config, duration_s: float) -> AsyncIterator[Finding]:
    for finding in (check_system(), check_bluez(), check_disk(data_folder(config)), await _check_broker(config.mqtt)):
        yield finding
    for name, adapter in (
        Radio(config).adapters or {config.bluetooth.adapter: Adapter(config.bluetooth.adapter)}
    ).items():
        try:
            await adapter.scan(0)
        except NoRadioError as error:
            yield Finding("Adapter", "problem", str(error))
            return
        yield Finding("Adapter", "ok", f"{name or 'it'} is on, and this user may scan")
        yield check_interval(name)
    try:
        config = await with_devices_in_reach(config)
    except StreamerError as error:
        yield Finding("Sensors", "problem", str(error))
        return
    print(f"Measuring the sensors for {duration_s:g} s ...", flush=True)
    async for finding in _measure_sensors(config, duration_s):
        yield finding


def run(options: argparse.Namespace) -> int:
    async def examine() -> int:
        problems = 0
        async for subject, verdict, text in _findings(read_config(options), options.duration):
            print(f"{verdict:8}{subject}: {text}", flush=True)
            problems += verdict == "problem"
        return min(problems, 1)

    logging.getLogger("streamer").setLevel(logging.WARNING)
    return asyncio.run(examine())
