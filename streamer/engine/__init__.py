"""The engine: inputs go in, messages come out. It is synchronous and deterministic, and does no I/O.

Times in seconds are on the engine's own axis, which starts with the recording. `core.Engine` is the way in.
"""
