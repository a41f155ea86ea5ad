"""The faults of real radios, each as something that happens to one device for a while."""

import asyncio
import itertools
from collections.abc import Awaitable, Callable

from simulators.air import Air
from simulators.devices.base import VirtualDevice

Fault = Callable[[Air, VirtualDevice], Awaitable[None]]
LASTS_S, CALM_S = 5.0, 8.0


def _while(drops_link: bool = False, **settings: float) -> Fault:
    async def inject(air: Air, device: VirtualDevice) -> None:
        faults = air.faults[device.address]
        usual = {name: getattr(faults, name) for name in settings}
        vars(faults).update(settings)
        if drops_link:
            air.drop(device.address)
        await asyncio.sleep(LASTS_S)
        vars(faults).update(usual)

    return inject


async def _reboot(air: Air, device: VirtualDevice) -> None:
    air.drop(device.address)
    device.reboot(air.now_s)


async def _wrap_clock(air: Air, device: VirtualDevice) -> None:
    await _reboot(air, device)
    device.clock.set(air.now_s, 2**32 / 1000 - LASTS_S)


async def _change_handles(air: Air, device: VirtualDevice) -> None:
    air.faults[device.address].first_handle ^= 0x100
    await _reboot(air, device)


async def _limit_links(air: Air, device: VirtualDevice) -> None:
    air.drop(device.address)
    usual, air.link_limit = air.link_limit, len(air.connections)
    await asyncio.sleep(LASTS_S)
    air.link_limit = usual


async def _stick_adapter(air: Air, device: VirtualDevice) -> None:
    air.is_stuck = True
    air.drop(device.address)
    await asyncio.sleep(LASTS_S)
    air.is_stuck = False


async def _leave_link(air: Air, device: VirtualDevice) -> None:
    if (connection := air.connections.get(device.address)) and (tell_host := connection.on_drop):
        connection.abandon()
        tell_host()


async def _restart_host(air: Air, device: VirtualDevice) -> None:
    air.restart_host()
    await asyncio.sleep(LASTS_S)


FAULTS: dict[str, Fault] = {
    "goes out of reach": _while(away=True),
    "loses 5% of its packets": _while(loss=0.05),
    "stays connected but silent": _while(silent=True),
    "delivers a third of its rate": _while(loss=2 / 3),
    "stalls for 5 s": _while(stalled=True),
    "delivers in bursts": _while(burst_s=0.2),
    "sends every packet twice": _while(repeats=1.0),
    "sends truncated packets": _while(truncation=0.1),
    "refuses connections": _while(drops_link=True, refuses=True),
    "reboots": _reboot,
    "wraps its clock": _wrap_clock,
    "comes back with other handles": _change_handles,
    "finds the adapter out of links": _limit_links,
    "finds the adapter stuck in another connect": _stick_adapter,
    "is left connected by a crash": _leave_link,
    "loses its link, like all the others, as bluetoothd restarts": _restart_host,
}


async def inject_for_ever(air: Air, announce: Callable[[str], None]) -> None:
    devices = list(air.devices.values())
    for turn, (what, fault) in enumerate(itertools.cycle(FAULTS.items())):
        await asyncio.sleep(CALM_S)
        device = devices[(turn + turn // len(FAULTS)) % len(devices)]
        announce(f"Simulated fault: {device.position} {what}.")
        await fault(air, device)
