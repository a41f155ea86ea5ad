"""Virtual devices: they speak the real bytes and obey the real commands."""

from simulators.devices.base import VirtualDevice
from simulators.devices.botz import VirtualBotz, VirtualStockBotz
from simulators.devices.muse import VirtualMuse

INSOLES: dict[str, type[VirtualDevice]] = {"botz": VirtualBotz, "botz-stock": VirtualStockBotz}
IMUS: dict[str, type[VirtualDevice]] = {"muse": VirtualMuse}
EXTRAS: dict[str, type[VirtualDevice]] = {}
