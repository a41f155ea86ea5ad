"""Captures: an engine's settings and every input that it took, in MCAP. `docs/files.md` gives the layout."""

FORMAT_VERSION = 1
METADATA_NAME = "gait-streamer"
MAGIC = b"\x89MCAP0\r\n"
