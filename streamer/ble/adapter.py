"""One Bluetooth adapter. It does one thing at a time, and scans only while a device is missing."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from bleak import BleakAdapter, BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakError

from streamer.deadline import within
from streamer.errors import StreamerError

SCAN_S, LINGER_S, SIGHTING_LASTS_S = 2.0, 0.25, 10.0
CONNECT_TIMEOUT_S, CALL_TIMEOUT_S = 15.0, 3.0
# Bleak lets the errors of D-Bus through, and asserts on states that a restart of bluetoothd can leave.
RADIO_ERRORS = (BleakError, OSError, EOFError, AssertionError, KeyError, ValueError)


class Backends(NamedTuple):
    """Bleak's `backend=` arguments. None is the real radio."""

    scanner: Any = None
    client: Any = None
    adapter: Any = None


class Sighting(NamedTuple):
    device: BLEDevice
    name: str
    rssi_dbm: int | None = None
    services: tuple[str, ...] = ()
    seen_s: float = 0.0


class Wanted(NamedTuple):
    name: str | None
    address: str | None
    services: tuple[str, ...]


class NoRadioError(StreamerError):
    pass


class AmbiguousError(Exception):
    pass


def _explain(error: Exception, adapter: str | None) -> NoRadioError:
    reason = error.reason if isinstance(error, BleakBluetoothNotAvailableError) else None
    if reason is BleakBluetoothNotAvailableReason.POWERED_OFF:
        return NoRadioError(
            "the Bluetooth adapter is off. Run `sudo rfkill unblock bluetooth` and `bluetoothctl power on`."
        )
    if "DENIED" in str(reason) or "AccessDenied" in str(error):
        return NoRadioError("this user may not use Bluetooth. Run `sudo usermod -aG bluetooth $USER` and log in again.")
    if "InProgress" in str(error):
        return NoRadioError("the Bluetooth adapter is stuck. Run `sudo systemctl restart bluetooth`.")
    which = f"Bluetooth adapter {adapter}" if adapter else "Bluetooth adapter"
    remedy = "Plug one in and run `sudo systemctl start bluetooth`, or try `gait-streamer demo`, which needs none."
    return NoRadioError(f"no {which} was found. {remedy}")


class Adapter:
    """`taken` holds addresses that are spoken for, and is shared by all adapters."""

    def __init__(
        self, name: str | None = None, backends: Backends | None = None, taken: set[str] | None = None
    ) -> None:
        self.name = name
        self.links = 0
        self.taken = set() if taken is None else taken
        self._backends = backends or Backends()
        self._bluez: Any = {"adapter": name} if name else {}
        self._turn = asyncio.Lock()
        self._wanted: list[Wanted] = []
        self._seen: dict[str, Sighting] = {}

    async def scan(self, duration_s: float, until: Callable[[], bool] = lambda: False) -> list[Sighting]:
        loop, enough = asyncio.get_running_loop(), asyncio.Event()
        self._seen = {key: each for key, each in self._seen.items() if loop.time() - each.seen_s < SIGHTING_LASTS_S}

        def note(device: BLEDevice, data: AdvertisementData) -> None:
            name = data.local_name or device.name or ""
            self._seen[device.address.upper()] = Sighting(
                device, name, data.rssi, tuple(data.service_uuids), loop.time()
            )
            if until():
                enough.set()

        try:
            scanner = BleakScanner(note, bluez=self._bluez, backend=self._backends.scanner)
            await within(scanner.start(), CALL_TIMEOUT_S)
        except RADIO_ERRORS as error:
            raise _explain(error, self.name) from None
        try:
            with suppress(TimeoutError):
                await within(enough.wait(), duration_s)
                await asyncio.sleep(LINGER_S)  # for the other missing devices, and for a namesake
        finally:
            with suppress(*RADIO_ERRORS):
                await within(scanner.stop(), CALL_TIMEOUT_S)
        return list(self._seen.values())

    async def leftovers(self, services: tuple[str, ...]) -> list[Sighting]:
        """Devices that are still connected, after a crash for instance. They do not advertise."""
        with suppress(NotImplementedError, *RADIO_ERRORS):
            async with asyncio.timeout(CALL_TIMEOUT_S):
                adapter = await BleakAdapter.get(bluez=self._bluez, backend=self._backends.adapter)
                devices = await adapter.get_connected_devices(list(services))
            return [
                Sighting(each, each.name or "", None, services, asyncio.get_running_loop().time()) for each in devices
            ]
        return []

    def _matches(self, wanted: Wanted, sightings: list[Sighting]) -> list[Sighting]:
        if wanted.address:
            return [each for each in sightings if each.device.address.upper() == wanted.address.upper()]
        free = (each for each in sightings if each.device.address.upper() not in self.taken)
        return [each for each in free if each.name.casefold() == (wanted.name or "").casefold()]

    def _in_sight(self, wanted: Wanted) -> list[Sighting]:
        since_s = asyncio.get_running_loop().time() - SIGHTING_LASTS_S
        return [each for each in self._matches(wanted, list(self._seen.values())) if each.seen_s > since_s]

    async def connect(self, wanted: Wanted, on_found: Callable[[], None], on_drop: Callable[[], None]) -> BleakClient:
        """Wait for the device, however long that takes, and try once to connect to it."""
        self._wanted.append(wanted)
        asked_s = -math.inf
        try:
            while True:
                async with self._turn:
                    if not any(map(self._in_sight, self._wanted)):
                        await self.scan(SCAN_S, lambda: any(map(self._in_sight, self._wanted)))
                    found = self._in_sight(wanted)
                    if not found and asyncio.get_running_loop().time() - asked_s > SCAN_S / 2:
                        asked_s = asyncio.get_running_loop().time()
                        found = self._matches(wanted, await self.leftovers(wanted.services))
                    if found:
                        for each in found:
                            self._seen.pop(each.device.address.upper(), None)
                        if len(found) > 1:
                            raise AmbiguousError(", ".join(each.device.address for each in found))
                        on_found()
                        return await self._connect(found[0].device, on_drop)
                await asyncio.sleep(0.01)
        finally:
            self._wanted.remove(wanted)

    async def _connect(self, device: BLEDevice, on_drop: Callable[[], None]) -> BleakClient:
        client = BleakClient(device, lambda _: on_drop(), timeout=CONNECT_TIMEOUT_S, backend=self._backends.client)
        self.links += 1
        try:
            await within(client.connect(), 2 * CONNECT_TIMEOUT_S)
        except BaseException:
            await self.release(client)
            raise
        self.taken.add(device.address.upper())
        return client

    async def release(self, client: BleakClient) -> None:
        """Call this after every link, dropped or not: each client holds a D-Bus connection."""
        self.links -= 1
        try:
            await within(client.disconnect(), CALL_TIMEOUT_S)
        except RADIO_ERRORS:
            # Bleak closes that connection only if BlueZ answers.
            if bus := getattr(client._backend, "_bus", None):
                bus.disconnect()
            if forget := getattr(client._backend, "_cleanup_all", None):
                forget()
