"""One connection to one device: runs its profile's scripts, and passes on all the traffic."""

import asyncio
from collections import deque
from contextlib import suppress
from typing import Protocol

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic

from device_profiles.base import DeviceError, Operation, Pause, Profile, Read, Receive, Result, Script, Subscribe, Write
from streamer.ble.adapter import CALL_TIMEOUT_S
from streamer.engine.inputs import LinkState


class Listener(Protocol):
    """Whoever takes the traffic of an athlete's devices, each named by its position."""

    def received(self, device: str, channel: str, payload: bytes) -> None: ...

    def sent(self, device: str, channel: str, payload: bytes) -> None: ...

    def link_changed(
        self,
        device: str,
        state: LinkState,
        detail: str | None = None,
        mode: str | None = None,
        rate_hz: float | None = None,
    ) -> None: ...


class Conversation:
    def __init__(self, client: BleakClient, profile: Profile, position: str, listener: Listener, acquire: bool) -> None:
        self.heard: set[str] = set()  # channels, since the watchdog last looked
        self.is_open = True
        self._client, self._profile, self._position, self._listener = client, profile, position, listener
        self._acquire = acquire
        self._inbox: dict[str, deque[bytes]] | None = None  # only while a script runs
        self._arrival = asyncio.Event()

    async def run(self, script: Script[Result]) -> Result:
        self._inbox = {channel: deque(maxlen=64) for channel in self._profile.channels}
        try:
            operation = next(script)
            while True:
                operation = script.send(await self.perform(operation))
        except StopIteration as end:
            result: Result = end.value
            return result
        finally:
            self._inbox = None

    async def perform(self, operation: Operation) -> bytes | None:
        if isinstance(operation, Pause):
            await asyncio.sleep(operation.duration_s)
            return None
        if isinstance(operation, Receive):
            return await self._receive(operation)
        try:
            channel, characteristic = operation.channel, self._find(operation.channel)
        except DeviceError:
            if isinstance(operation, Read) and operation.optional:
                return None
            raise
        async with asyncio.timeout(CALL_TIMEOUT_S):  # Bleak sets none, and can retry for ever.
            match operation:
                case Subscribe():
                    await self._client.start_notify(
                        characteristic,
                        lambda _, payload: self._hear(channel, bytes(payload)),
                        bluez={"use_start_notify": not self._acquire},
                    )
                case Read():
                    payload = bytes(await self._client.read_gatt_char(characteristic))
                    self._hear(channel, payload)
                    return payload
                case Write():
                    await self._write(characteristic, operation)
        return None

    def _find(self, channel: str) -> BleakGATTCharacteristic:
        wanted = self._profile.channels[channel]
        services = (service for service in self._client.services if service.uuid == wanted.service)
        for service in services:
            if characteristic := service.get_characteristic(wanted.uuid):
                return characteristic
        forget = f"bluetoothctl remove {self._client.address}"
        remedy = f"check that it is a {self._profile.name} device; after a firmware update, run `{forget}`"
        raise DeviceError(f"it has no characteristic {wanted.uuid}; {remedy}")

    async def _write(self, characteristic: BleakGATTCharacteristic, write: Write) -> None:
        if not self._profile.may_write(write.channel, write.payload):
            raise DeviceError(f"its profile may not write {write.payload.hex(' ')} to {write.channel}; report this bug")
        for waiting in (self._inbox or {}).values():
            waiting.clear()
        self._listener.sent(self._position, write.channel, write.payload)
        await self._client.write_gatt_char(characteristic, write.payload, response="write" in characteristic.properties)

    def _hear(self, channel: str, payload: bytes) -> None:
        if not self.is_open:
            return
        self.heard.add(channel)
        self._listener.received(self._position, channel, payload)
        if self._inbox is not None:
            self._inbox[channel].append(payload)
            self._arrival.set()

    async def _receive(self, receive: Receive) -> bytes | None:
        waiting = (self._inbox or {})[receive.channel]
        with suppress(TimeoutError):
            async with asyncio.timeout(receive.timeout_s):
                while not waiting:
                    self._arrival.clear()
                    await self._arrival.wait()
        return waiting.popleft() if waiting else None
