"""A moving body with known true values, virtual devices that it wears, and a radio that can be made to fail.

Times are in seconds since the simulation began. Nothing here uses the kernels or the engine.
"""
