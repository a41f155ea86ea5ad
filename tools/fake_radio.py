"""Virtual devices behind a fake BlueZ, as a process: `python -m tools.fake_radio BUS_ADDRESS [INSOLES [IMUS]]`."""

import asyncio
import sys

from simulators.air import Air
from simulators.body import SCENARIOS, Body
from simulators.fake_bluez import FakeBluez
from streamer.cli.simulation import dress


async def main(bus_address: str, insoles: str = "botz", imus: str = "muse") -> None:
    air = Air(dress(Body(SCENARIOS["run"]), insoles, imus))
    async with FakeBluez(air, bus_address):
        told = None
        while True:
            news = f"{len(air.connections)} linked, {sum(each.is_streaming for each in air.devices.values())} streaming"
            if news != told:
                print(told := news, flush=True)
            await asyncio.sleep(0.1)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
