"""Checks of the machine that the gateway runs on."""

import platform
import re
import shutil
import struct
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from streamer.service.folder import DataFolder

LEAST_BLUEZ = (5, 55)  # Bleak's
LONGEST_INTERVAL_MS, INTERVAL_STEP_MS = 30.0, 1.25
KERNEL_SETTINGS, BLUEZ_CONFIG = Path("/sys/kernel/debug/bluetooth"), Path("/etc/bluetooth/main.conf")
AN_HOURS_BYTES = 100e6


class Finding(NamedTuple):
    """Unless it is `ok`, the text ends with the remedy."""

    subject: str
    verdict: Literal["ok", "warning", "problem"]
    text: str


def check_system() -> Finding:
    if struct.calcsize("P") < 8:
        return Finding("System", "problem", "it is 32-bit. Install the 64-bit Raspberry Pi OS.")
    return Finding("System", "ok", f"64-bit {platform.system()} on {platform.machine()}")


def check_bluez() -> Finding:
    with suppress(OSError, subprocess.SubprocessError):
        answer = subprocess.run(["bluetoothctl", "--version"], capture_output=True, text=True, timeout=5).stdout
        if version := re.search(r"(\d+)\.(\d+)", answer):
            if (int(version[1]), int(version[2])) >= LEAST_BLUEZ:
                return Finding("BlueZ", "ok", f"version {version[0]}")
            return Finding("BlueZ", "problem", f"version {version[0]} is too old. Upgrade to 5.55 or later.")
    return Finding("BlueZ", "warning", "its version is unknown. Run `sudo apt install bluez`.")


def _longest_interval_ms(adapter: str) -> float | None:
    with suppress(OSError, ValueError):
        return INTERVAL_STEP_MS * int((KERNEL_SETTINGS / adapter / "conn_max_interval").read_text())
    with suppress(OSError, ValueError):  # Only root may ask the kernel.
        if setting := re.search(r"^\s*MaxConnectionInterval\s*=\s*(\w+)", BLUEZ_CONFIG.read_text(), re.MULTILINE):
            return INTERVAL_STEP_MS * int(setting[1], 0)
    return None


def check_interval(adapter: str | None) -> Finding:
    interval_ms = _longest_interval_ms(adapter or "hci0")
    found = "it is not set, so up to 50 ms" if interval_ms is None else f"up to {interval_ms:g} ms"
    if interval_ms and interval_ms <= LONGEST_INTERVAL_MS:
        return Finding("Connection interval", "ok", found)
    remedy = (
        f"If samples are lost, set MinConnectionInterval=12 and MaxConnectionInterval=24 under [LE] in {BLUEZ_CONFIG}."
    )
    return Finding("Connection interval", "warning", f"{found}. {remedy}")


def check_disk(folder: DataFolder) -> Finding:
    try:
        folder.root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder.root):
            free_bytes = shutil.disk_usage(folder.root).free
    except OSError as error:
        return Finding(
            "Disk", "problem", f"cannot write to {folder.root}: {error.strerror}. Choose another --data-dir."
        )
    found = f"{free_bytes / 1e9:.1f} GB free at {folder.root}"
    if free_bytes < min(folder.limit_bytes, 10 * AN_HOURS_BYTES):
        return Finding("Disk", "warning" if folder.has_room() else "problem", f"{found}. Free some space.")
    return Finding("Disk", "ok", found)
