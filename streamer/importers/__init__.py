"""Open any recording, by its content, as the settings and inputs of an engine."""

from pathlib import Path

from streamer.capture import MAGIC
from streamer.capture.reader import CaptureReader
from streamer.errors import InputError
from streamer.importers.recording import Recording, Signals, as_recording
from streamer.importers.signals_csv import read_signals_csv


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check its name.") from None


def read_signals(path: Path) -> Signals:
    """The samples of a file that is not a capture."""
    if _head(path) == MAGIC:
        raise InputError(f"{path} is a capture. Use `gait-streamer replay` for it.")
    return read_signals_csv(path)


def open_recording(path: Path) -> Recording:
    if _head(path) == MAGIC:
        reader = CaptureReader(path)
        return Recording(reader.settings, reader.inputs(), reader.problems)
    return as_recording(read_signals(path))
