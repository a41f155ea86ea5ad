"""Bluetooth through Bleak: find devices, run their profiles' scripts, and keep their links alive."""
