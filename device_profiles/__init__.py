"""What is known of each device: its identity, GATT table, commands and bytes. No I/O."""

from device_profiles import botz, muse
from device_profiles.base import Profile

PROFILES: dict[str, Profile] = {profile.name: profile for profile in (botz.PROFILE, muse.PROFILE)}


def find_profile(name: str, definition: str | None = None) -> Profile:
    """`definition` is the text that describes a home-made device. Raises `KeyError` for an unknown name."""
    return PROFILES[name]
