"""What a live station keeps on disk. All of it happens off the event loop, and none of it can stop the stream."""

import asyncio
import json
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import BinaryIO

import msgspec

from streamer.capture.writer import BackgroundWriter
from streamer.engine.inputs import Input
from streamer.engine.settings import Settings
from streamer.metrics.declaration import Row
from streamer.metrics.force import ForceCalibration
from streamer.service.folder import CAPTURE_NAME, SUMMARY_NAME, DataFolder, Memory, write_whole

CLOSE_TIMEOUT_S = 10.0

log = logging.getLogger(__name__)


def insole_key(settings: Settings) -> str:
    return " ".join(sorted(f"{each.profile}:{each.address}" for each in settings.devices if each.load_profile().layout))


def with_memory(settings: Settings, memory: Memory) -> Settings:
    scoring = msgspec.structs.replace(settings.scoring, last_scores=memory.scores.get(settings.scoring.table, {}))
    return msgspec.structs.replace(settings, force=memory.forces.get(insole_key(settings)), scoring=scoring)


def scores_of(summary: Row) -> dict[str, float]:
    return {name: score for name, each in summary["activities"].items() if (score := each["opi"]["score"]) is not None}


class Recorder:
    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.error: str | None = None  # why the last capture ended early
        self.path: Path | None = None  # of the capture that is being written
        self._writer: BackgroundWriter | None = None
        self._batch: list[Input] = []
        self._in_folder = False
        self._disk = ThreadPoolExecutor(1, "recorder")

    @property
    def is_capturing(self) -> bool:
        return self._writer is not None and self._writer.error is None

    @property
    def is_full(self) -> bool:
        """Whether the capture should make way for a new one, since only a closed one can be deleted."""
        return self._in_folder and self._writer is not None and self._writer.size_bytes > self.folder.limit_bytes / 4

    def begin(self, settings: Settings, file: BinaryIO | None = None) -> None:
        """Into `file`, or else into the data folder."""

        def open_capture() -> BinaryIO:
            if not self.folder.has_room():
                raise OSError(0, "the disk is almost full")
            return self.folder.create_capture(settings.recording)

        self._in_folder, self.error = file is None, None
        self.path = Path(file.name) if file else self.folder.recording(settings.recording) / CAPTURE_NAME
        self._writer = BackgroundWriter((lambda: file) if file else open_capture, settings)

    def add(self, item: Input) -> None:
        if self._writer:
            self._batch.append(item)

    def flush(self) -> None:
        if self._writer and self._batch:
            batch, self._batch = self._batch, []
            self._writer.submit(batch)
            if self._writer.error and not self.error:
                self.error = self._writer.error
                log.warning(
                    "The capture %s has stopped: %s. Packets go on. Free some space, then start a recording.",
                    self.path,
                    self.error,
                )

    def end(self, settings: Settings, summary: Row) -> None:
        self.flush()
        writer, in_folder, self._writer, self.path = self._writer, self._in_folder, None, None

        def finish() -> None:
            if writer:
                writer.close(CLOSE_TIMEOUT_S)
                if in_folder and (place := self.folder.recording(settings.recording)).exists():
                    write_whole(place / SUMMARY_NAME, json.dumps(summary).encode())
            if scores := scores_of(summary):
                memory = self.folder.recall(settings.athlete.name)
                memory.scores.setdefault(settings.scoring.table, {}).update(scores)
                self.folder.remember(memory)

        self._later(finish)

    def keep_force(self, settings: Settings, force: ForceCalibration) -> None:
        def keep() -> None:
            memory = self.folder.recall(settings.athlete.name)
            memory.forces[insole_key(settings)] = force
            self.folder.remember(memory)

        self._later(keep)

    async def recall(self, athlete: str) -> Memory:
        return await asyncio.get_running_loop().run_in_executor(self._disk, self.folder.recall, athlete)

    def _later(self, work: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                work()
            except OSError as error:
                log.warning("Cannot write to %s: %s.", self.folder.root, error.strerror)

        self._disk.submit(attempt)

    async def close(self) -> None:
        await asyncio.to_thread(self._disk.shutdown)
