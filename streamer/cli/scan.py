"""`scan`: list the devices in reach."""

import argparse
import asyncio
import sys

from streamer.ble.adapter import Adapter
from streamer.ble.discovery import Found, discover


def scan(options: argparse.Namespace) -> list[Found]:
    async def look() -> list[Found]:
        return await discover(Adapter(options.adapter), options.duration)

    if sys.stderr.isatty():
        print(f"Scanning for {options.duration:g} s ...", file=sys.stderr)
    return [each._replace(name="".join(filter(str.isprintable, each.name))) for each in asyncio.run(look())]


def run(options: argparse.Namespace) -> None:
    found = scan(options)
    listed = [each for each in found if each.profile or options.all]
    if not listed:
        print(
            "No known sensor is in reach. Switch them on, and close any app that holds them. --all lists every device."
        )
        return
    rows = [("ADDRESS", "NAME", "PROFILE", "POSITION", "SIGNAL")]
    for each in listed:
        signal = "connected" if each.rssi_dbm is None else f"{each.rssi_dbm} dBm"
        rows.append((each.address, each.name or "-", each.profile or "-", each.position or "-", signal))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
