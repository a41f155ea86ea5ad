"""The Bluetooth side of a config."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

from streamer.ble.adapter import Adapter, Backends
from streamer.ble.conversation import Listener
from streamer.ble.link import DeviceLink
from streamer.service.config import Config


class Radio:
    """The adapters of a config, and a link for each of its devices."""

    def __init__(
        self, config: Config, backends: Backends | None = None, wall_clock: Callable[[], float] = time.time
    ) -> None:
        self._config, self._wall_clock = config, wall_clock
        devices = [device for athlete in config.athletes for device in athlete.devices]
        taken = {device.address.upper() for device in devices if device.address}
        names = dict.fromkeys(device.adapter or config.bluetooth.adapter for device in devices)
        self.adapters = {name: Adapter(name, backends, taken) for name in names}

    async def check(self) -> None:
        """Raises `NoRadioError` unless every adapter can scan."""
        for adapter in self.adapters.values():
            await adapter.scan(0)

    @asynccontextmanager
    async def connected(self, listeners: Sequence[Listener]) -> AsyncIterator[None]:
        """One listener for each athlete. On the way out, every device is stopped and disconnected."""
        bluetooth = self._config.bluetooth
        async with asyncio.TaskGroup() as group:
            tasks = []
            for athlete, listener in zip(self._config.athletes, listeners, strict=True):
                for each in athlete.devices:
                    device, adapter = each.resolve(), self.adapters[each.adapter or bluetooth.adapter]
                    link = DeviceLink(
                        device, each.name, each.address, adapter, listener, bluetooth.acquire_notify, self._wall_clock
                    )
                    tasks.append(group.create_task(link.run()))
            yield
            for task in tasks:
                task.cancel()
