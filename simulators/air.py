"""The radio between virtual devices and a host: links, their bursty delivery, and the ways in which they fail."""

import asyncio
import random
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from device_profiles.base import Characteristic
from simulators.devices.base import Packet, VirtualDevice

CONNECT_S = 0.12
INTERVALS_S = (0.02625, 0.02875, 0.03125, 0.03375, 0.02375)
RETRY_CHANCE = 0.05
STANDS_FOR_S, PATIENCE_S = 2.5, 20.0
BACKLOG_PACKETS = 2000


class RadioError(Exception):
    """With BlueZ's name for the error, and its text."""


@dataclass
class Faults:
    """Of one device. Change them at any time."""

    away: bool = False  # out of reach, or switched off
    refuses: bool = False
    silent: bool = False  # The link stays up, and carries no notification.
    stalled: bool = False  # Notifications wait, and come all at once afterwards.
    loss: float = 0.0  # chance for each notification, like the next two
    repeats: float = 0.0
    truncation: float = 0.0
    burst_s: float = 0.0  # deliver about this seldom
    first_handle: int = 0x10


class Connection:
    def __init__(self, air: "Air", device: VirtualDevice, adapter: str) -> None:
        self.device, self.adapter = device, adapter
        self.on_drop: Callable[[], None] | None = None
        self._air, self._faults = air, air.faults[device.address]
        self._listeners: dict[Characteristic, Callable[[bytes], None]] = {}
        self._backlog: deque[Packet] = deque(maxlen=BACKLOG_PACKETS)
        self._interval_s = INTERVALS_S[list(air.devices).index(device.address) % len(INTERVALS_S)]
        self._timer = asyncio.get_running_loop().call_later(self._interval_s, self._exchange)

    @property
    def is_open(self) -> bool:
        return self._air.connections.get(self.device.address) is self

    async def _round_trip(self) -> None:
        await asyncio.sleep(self._interval_s)
        if not self.is_open:
            raise RadioError("org.bluez.Error.Failed", "Not connected")

    async def read(self, characteristic: Characteristic) -> bytes:
        await self._round_trip()
        if self._faults.silent:
            raise RadioError("org.bluez.Error.Failed", "Operation failed with ATT error: 0x0e")
        return self.device.read(characteristic, self._air.now_s)

    async def write(self, characteristic: Characteristic, payload: bytes) -> None:
        await self._round_trip()
        self.device.write(characteristic, payload, self._air.now_s)

    async def subscribe(self, characteristic: Characteristic, listener: Callable[[bytes], None]) -> None:
        await self._round_trip()
        self._listeners[characteristic] = listener
        self.device.subscribed(characteristic, self._air.now_s)

    def unsubscribe(self, characteristic: Characteristic) -> None:
        self._listeners.pop(characteristic, None)

    def abandon(self) -> None:
        """The host's program is gone, and the link stays up."""
        self._listeners.clear()
        self.on_drop = None

    def close(self) -> None:
        if self.is_open:
            self._timer.cancel()
            del self._air.connections[self.device.address]
            self.device.disconnected()
            if self.on_drop:
                self.on_drop()

    def _exchange(self) -> None:
        air, faults, chance = self._air, self._faults, self._air.random.random
        if faults.away:
            self.close()
            return
        delay_s = faults.burst_s * (0.8 + 0.4 * chance()) or self._interval_s * (1 + (chance() < RETRY_CHANCE))
        self._timer = asyncio.get_running_loop().call_later(delay_s, self._exchange)
        replies, self.device.replies = self.device.replies, []
        stream = self.device.produce(air.now_s - 0.001)
        air.begin_when_ready()
        if faults.silent:
            return
        self._backlog += replies
        for characteristic, payload in stream:
            if not (faults.loss and chance() < faults.loss):
                cut = faults.truncation and chance() < faults.truncation
                copies = 2 if faults.repeats and chance() < faults.repeats else 1
                self._backlog += [(characteristic, payload[: min(20, len(payload) - 1)] if cut else payload)] * copies
        while self._backlog and not faults.stalled:
            characteristic, payload = self._backlog.popleft()
            if listener := self._listeners.get(characteristic):
                listener(payload)


class Air:
    """Make it inside the event loop. Each wearer starts to move soon after all their devices stream."""

    def __init__(self, devices: Iterable[VirtualDevice], seed: int = 0, adapters: tuple[str, ...] = ("hci0",)) -> None:
        self.devices = {device.address: device for device in devices}
        self.faults = {address: Faults() for address in self.devices}
        self.connections: dict[str, Connection] = {}
        self.adapters = adapters
        self.link_limit = 1000  # for each adapter
        self.is_stuck = False  # Every connect fails as if another were in progress.
        self.overlaps = 0  # connects that were tried during another
        self.random = random.Random(seed)
        self._loop = asyncio.get_running_loop()
        self._zero_s = self._loop.time()
        self._connecting: set[str] = set()
        self._waiting = {id(device.wearer): device.wearer for device in self.devices.values()}
        self._checked_s = 0.0

    @property
    def now_s(self) -> float:
        return self._loop.time() - self._zero_s

    def at(self, position: str) -> VirtualDevice:
        return next(device for device in self.devices.values() if device.position == position)

    def advertising(self) -> list[VirtualDevice]:
        return [
            each
            for address, each in self.devices.items()
            if address not in self.connections and not self.faults[address].away
        ]

    def begin_when_ready(self) -> None:
        if not self._waiting or self.now_s < self._checked_s + 0.1:
            return
        self._checked_s = self.now_s
        unready = {id(device.wearer) for device in self.devices.values() if not device.is_streaming}
        for key in [
            key for key in self._waiting if key not in unready or self.now_s > PATIENCE_S + len(self.devices) * 0.3
        ]:
            self._waiting.pop(key).begin(self.now_s + STANDS_FOR_S)

    async def connect(self, address: str, adapter: str) -> Connection:
        if address in self.connections:
            return self.connections[address]
        if adapter in self._connecting or self.is_stuck:
            self.overlaps += not self.is_stuck
            raise RadioError("org.bluez.Error.InProgress", "In Progress")
        self._connecting.add(adapter)
        try:
            await asyncio.sleep(CONNECT_S)
        finally:
            self._connecting.discard(adapter)
        faults, links = self.faults[address], sum(each.adapter == adapter for each in self.connections.values())
        if faults.away or faults.refuses or links >= self.link_limit:
            raise RadioError("org.bluez.Error.Failed", "le-connection-abort-by-local")
        self.connections[address] = Connection(self, self.devices[address], adapter)
        return self.connections[address]

    def drop(self, address: str) -> None:
        if connection := self.connections.get(address):
            connection.close()

    def restart_host(self) -> None:
        """As when bluetoothd dies: every link ends, and nobody is told."""
        for connection in list(self.connections.values()):
            connection.abandon()
            connection.close()

    def handles(self, device: VirtualDevice) -> dict[str, tuple[int, dict[Characteristic, int]]]:
        """By service: its handle, and those of its characteristics."""
        table: dict[str, tuple[int, dict[Characteristic, int]]] = {}
        for place, characteristic in enumerate(sorted(device.gatt)):
            handle = self.faults[device.address].first_handle + 4 * place
            table.setdefault(characteristic.service, (handle, {}))[1][characteristic] = handle + 1
        return table
