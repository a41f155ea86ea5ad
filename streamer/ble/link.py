"""Keep one device streaming for as long as the gateway runs."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from bleak import BleakClient

from device_profiles.base import DeviceError, Read, Session
from streamer.ble.adapter import RADIO_ERRORS, Adapter, AmbiguousError, NoRadioError, Wanted
from streamer.ble.conversation import Conversation, Listener
from streamer.deadline import within
from streamer.engine.settings import Device

WATCHDOG_S = 6  # A link can stall for 5 s while another device connects, and then deliver everything.
FIRST_RETRY_S, LONGEST_RETRY_S = 0.2, 1.5
STOP_TIMEOUT_S = 1.5
FAILURES_TO_ADVISE = 3
SEARCHING = "switch it on and bring it near"

log = logging.getLogger(__name__)


class DeviceLink:
    def __init__(
        self,
        device: Device,
        name: str | None,
        address: str | None,
        adapter: Adapter,
        listener: Listener,
        acquire_notify: bool,
        wall_clock: Callable[[], float],
    ) -> None:
        self._profile = profile = device.load_profile()
        self._position, self._adapter, self._listener = device.position, adapter, listener
        self._acquire, self._wall_clock = acquire_notify, wall_clock
        self._wanted = Wanted(name, address, profile.services)
        self._failures = 0
        self._problem: str | None = None
        self._logged: str | None = None

    async def run(self) -> None:
        """Cancel it to stop the device and disconnect."""
        try:
            while True:
                self._listener.link_changed(self._position, "searching", self._problem or SEARCHING)
                try:
                    await self._attempt()
                    self._problem = None
                except (DeviceError, NoRadioError, AmbiguousError, *RADIO_ERRORS) as error:
                    self._failures += 1
                    self._problem = self._advice(error)
                    self._say(self._problem)
                await asyncio.sleep(min(LONGEST_RETRY_S, FIRST_RETRY_S * 2 ** min(self._failures, 8)))
        finally:
            self._listener.link_changed(self._position, "stopped")

    def _say(self, news: str | None) -> None:
        """Only what is new: a fault that lasts all night is one line."""
        if news and news != self._logged:
            self._logged = news
            log.info("%s: %s", self._position, news)

    def _advice(self, error: Exception) -> str | None:
        if isinstance(error, DeviceError | NoRadioError):
            return str(error)
        if isinstance(error, AmbiguousError):
            return f"several devices have its name ({error}); give its address in the config"
        if self._failures < FAILURES_TO_ADVISE:
            return None
        if "InProgress" in str(error):
            return "the adapter is stuck; run `sudo systemctl restart bluetooth`"
        if self._adapter.links:
            return "it cannot connect; switch it off and on, or give it another adapter if this one is out of links"
        return "it cannot connect; switch it off and on, and close any app that holds it"

    async def _attempt(self) -> None:
        dropped = asyncio.Event()
        client = await self._adapter.connect(
            self._wanted, lambda: self._listener.link_changed(self._position, "connecting", self._problem), dropped.set
        )
        # Once found by name, never another device of that name: it would be on someone else.
        self._wanted = self._wanted._replace(address=client.address)
        conversation = Conversation(client, self._profile, self._position, self._listener, self._acquire)
        try:
            await self._stream(client, conversation, dropped)
        except asyncio.CancelledError:
            with suppress(DeviceError, *RADIO_ERRORS):
                await within(conversation.run(self._profile.stop()), STOP_TIMEOUT_S)
            raise
        finally:
            conversation.is_open = False
            await self._adapter.release(client)

    async def _stream(self, client: BleakClient, conversation: Conversation, dropped: asyncio.Event) -> None:
        self._listener.link_changed(self._position, "starting", self._problem)
        session = await conversation.run(self._profile.start(int(self._wall_clock())))
        if session.position not in (None, self._position):
            raise DeviceError(f"it says that it is the {session.position}; swap the positions in the config")
        self._listener.link_changed(self._position, "streaming", session.note, session.mode, session.rate_hz)
        self._failures = 0
        self._say(f"streaming from {client.address}" + (f"; {session.note}" if session.note else ""))
        await self._watch(conversation, session, dropped)
        self._say("the link dropped" if dropped.is_set() else "the link fell silent")

    async def _watch(self, conversation: Conversation, session: Session, dropped: asyncio.Event) -> None:
        """Return when the link is dead. BlueZ does not always say so, so it is judged by its data."""
        clock = asyncio.get_running_loop().time
        heard_s = due_s = clock()
        while not dropped.is_set() and clock() - heard_s < WATCHDOG_S:
            due_s = max(due_s + 1, clock())
            with suppress(TimeoutError):
                async with asyncio.timeout_at(due_s):
                    await dropped.wait()
            with suppress(*RADIO_ERRORS):
                for channel in () if dropped.is_set() else session.polled:
                    await conversation.perform(Read(channel))
            if session.heartbeat in conversation.heard:
                heard_s = clock()
            conversation.heard.clear()
