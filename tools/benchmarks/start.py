"""From the command to the first scan and the first connection, with a warm cache."""

import asyncio
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from streamer.cli.compiling import load_kernels
from tools.benchmarks import Result
from tools.benchmarks.stage import radio

REPEATS = 5


async def _start_s(scratch: Path) -> tuple[float, float]:
    options = ("--mqtt-port", "0", "--http-port", "0", "--duration", "1", "--data-dir", str(scratch))
    async with radio(scratch) as bluez:
        began_s = time.time()
        command = (sys.executable, "-m", "streamer", "run", str(scratch / "config.toml"), *options)
        await (await asyncio.create_subprocess_exec(*command, env=bluez.environment, stderr=subprocess.DEVNULL)).wait()
        return bluez.first_called_s["StartDiscovery"] - began_s, bluez.first_called_s["Connect"] - began_s


def _imports_s() -> float:
    began_s = time.time()
    subprocess.run([sys.executable, "-c", "import numba, bleak, aiomqtt"], check=True)
    return time.time() - began_s


def measure(scratch: Path) -> Iterator[Result]:
    load_kernels()
    runs = [(*asyncio.run(_start_s(scratch)), _imports_s()) for _ in range(REPEATS)]
    scan_s, connect_s, imports_s = map(min, zip(*runs, strict=True))
    ours = f"{scan_s:.2f} s ({connect_s:.1f} s to the first connection)"
    what = "Start to first scan, beside importing Numba, Bleak and aiomqtt"
    yield Result(what, ours, f"{imports_s:.2f} s", f"{scan_s / imports_s:.1f}×", "≤ 3×", scan_s <= 3 * imports_s)
