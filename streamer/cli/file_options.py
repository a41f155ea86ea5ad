"""Options that say how to read another system's file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streamer.importers.recording import Recording, Signals


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("reading files")


def open_file(path: Path, options: argparse.Namespace) -> "Recording":
    from streamer.importers import open_recording

    return open_recording(path)


def read_file(path: Path, options: argparse.Namespace) -> "Signals":
    from streamer.importers import read_signals

    return read_signals(path)
