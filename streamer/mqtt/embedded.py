"""The embedded broker, which runs as a child process: it is large, and its password checks block."""

import asyncio
import errno
import json
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from streamer.deadline import within
from streamer.errors import StreamerError
from streamer.mqtt.address import DEFAULT_USER, Broker

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"
START_TIMEOUT_S, STOP_TIMEOUT_S = 60.0, 3.0


def free_port(host: str, port: int) -> int:
    """The port, or for 0 one that is free. Raises `OSError` if it cannot be bound."""
    with socket.create_server((host, port)) as probe:
        return int(probe.getsockname()[1])


async def _start(host: str, port: int, password: str | None) -> asyncio.subprocess.Process:
    # In a session of its own, Ctrl-C leaves it up for the summary. It ends when its input closes, even after kill -9.
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "streamer.mqtt.broker_process"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.DEVNULL,
        start_new_session=True,
    )
    assert process.stdin
    assert process.stdout
    process.stdin.write(
        json.dumps({"bind": f"{host}:{port}", "user": DEFAULT_USER, "password": password}).encode() + b"\n"
    )
    answer = b""
    try:
        with suppress(TimeoutError):
            answer = await within(process.stdout.readline(), START_TIMEOUT_S)
    finally:
        if answer != b"ready\n":
            await _stop(process)
    if answer != b"ready\n":
        raise StreamerError(
            f"the embedded broker did not start on port {port}. Try another --mqtt-port, or use --broker."
        )
    return process


async def _stop(process: asyncio.subprocess.Process) -> None:
    if process.stdin:
        process.stdin.close()
    try:
        await within(process.wait(), STOP_TIMEOUT_S)
    except TimeoutError:
        process.kill()
        await process.wait()


@asynccontextmanager
async def embedded_broker(port: int, lan_password: str | None = None) -> AsyncIterator[Broker]:
    """On loopback; with a password, on every interface. It is started again if it dies."""
    host = EVERYWHERE if lan_password else LOOPBACK
    try:
        port = free_port(host, port)
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
        remedy = (
            f"Choose another with --mqtt-port, or, if a broker has it, use that with --broker mqtt://127.0.0.1:{port}."
        )
        raise StreamerError(f"port {port} {cause}. {remedy}") from None
    process = await _start(host, port, lan_password)

    async def revive() -> None:
        nonlocal process
        while True:
            await process.wait()
            await asyncio.sleep(1)
            with suppress(StreamerError):
                process = await _start(host, port, lan_password)

    reviver = asyncio.create_task(revive())
    try:
        yield Broker(LOOPBACK, port, DEFAULT_USER if lan_password else None, lan_password)
    finally:
        reviver.cancel()
        await asyncio.wait([reviver])
        await _stop(process)
