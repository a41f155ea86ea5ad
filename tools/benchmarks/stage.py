"""What the live benchmarks run on: a fake BlueZ that notes the time of what it does, and a Mosquitto."""

import asyncio
import os
import shutil
import subprocess
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any

from dbus_fast import Message

from simulators.air import Air
from simulators.body import SCENARIOS, Body
from simulators.fake_bluez import FakeBluez, private_bus
from streamer.ble.discovery import Found
from streamer.cli.init import config_text
from streamer.cli.simulation import dress
from streamer.mqtt.embedded import LOOPBACK, free_port


class TimedBluez(FakeBluez):
    def __init__(self, air: Air, bus_address: str) -> None:
        super().__init__(air, bus_address)
        self.environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": bus_address}
        self.notified_s: dict[str, float] = {}  # by payload, in hex
        self.first_called_s: dict[str | None, float] = {}

    def _change(self, path: str, interface: str, **properties: Any) -> None:
        if "Value" in properties:
            self.notified_s[properties["Value"].hex()] = time.time()
        super()._change(path, interface, **properties)

    async def _call(self, call: Message) -> Message | None:
        self.first_called_s.setdefault(call.member, time.time())
        return await super()._call(call)


@asynccontextmanager
async def radio(scratch: Path) -> AsyncIterator[TimedBluez]:
    """A runner with six sensors, whose config is `scratch/config.toml`."""
    devices = dress(Body(SCENARIOS["run"]))
    found = [Found(each.name, each.address, None, each.profile.name, each.position) for each in devices]
    text = config_text("bench", found).replace("# height_cm", "height_cm").replace("# mass_kg", "mass_kg")
    await asyncio.to_thread((scratch / "config.toml").write_text, text)
    with private_bus(scratch) as address:
        async with TimedBluez(Air(devices), address) as bluez:
            yield bluez


@contextmanager
def mosquitto(scratch: Path) -> Iterator[int]:
    """Gives its port."""
    port, program = free_port(LOOPBACK, 0), shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    (config := scratch / "mosquitto.conf").write_text(
        f"listener {port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n"
    )
    with subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL) as broker:
        try:
            time.sleep(0.5)
            yield port
        finally:
            broker.terminate()
