"""The data folder's recordings, as a list and as downloads."""

import asyncio
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import msgspec
from aiohttp import web

from streamer.service.folder import CAPTURE_NAME, SUMMARY_NAME, DataFolder
from streamer.service.gateway import run_aside

MOST_LISTED, MOST_WAITING = 100, 4
MADE_ON_REQUEST = {"report.html": "report", "tables.zip": "tables"}


class _Headline(msgspec.Struct):
    athlete: str
    started_ms: int
    duration_s: float
    main_activity: str | None


class Recordings:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._turn, self._waiting = asyncio.Lock(), 0

    def _finished(self) -> list[dict[str, object]]:
        listed = []
        for place in self._folder.recordings()[: -MOST_LISTED - 1 : -1]:
            with suppress(OSError, msgspec.DecodeError):
                headline = msgspec.json.decode((place / SUMMARY_NAME).read_bytes(), type=_Headline)
                has_capture = (place / CAPTURE_NAME).exists()
                listed.append(msgspec.structs.asdict(headline) | {"id": place.name, "has_capture": has_capture})
        return listed

    async def listing(self, request: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(self._finished))

    async def download(self, request: web.Request) -> web.StreamResponse:
        recording, name = request.match_info["recording"], request.match_info["name"]
        try:
            place = self._folder.recording(recording)
            await asyncio.to_thread(
                (place / (SUMMARY_NAME if name in (SUMMARY_NAME, "report.html") else CAPTURE_NAME)).stat
            )
        except OSError:
            raise web.HTTPNotFound(text="There is no such recording, or it was deleted to make room.") from None
        headers = {} if name == "report.html" else {"Content-Disposition": f'attachment; filename="{recording}-{name}"'}
        if name in (CAPTURE_NAME, SUMMARY_NAME):
            return web.FileResponse(place / name, headers=headers)
        if name not in MADE_ON_REQUEST:
            raise web.HTTPNotFound
        scratch = Path(await asyncio.to_thread(tempfile.mkdtemp, prefix="gait-streamer-"))
        try:
            await self._make(MADE_ON_REQUEST[name], place, scratch)
            body = await asyncio.to_thread((scratch / name).read_bytes)
        finally:
            await asyncio.to_thread(shutil.rmtree, scratch, ignore_errors=True)
        return web.Response(body=body, headers=headers, content_type="application/zip" if headers else "text/html")

    async def _make(self, job: str, place: Path, scratch: Path) -> None:
        if self._waiting >= MOST_WAITING:
            raise web.HTTPServiceUnavailable(text="The gateway is busy with other downloads. Try again in a minute.")
        self._waiting += 1
        try:
            async with self._turn:
                if not await run_aside(job, place, scratch):
                    raise web.HTTPInternalServerError(text="This could not be made. The gateway's log says why.")
        finally:
            self._waiting -= 1
