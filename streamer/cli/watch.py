"""`watch`: subscribe, and show what any gateway publishes."""

import argparse
import asyncio
import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import Any

import aiomqtt

from streamer.cli.terminal import View
from streamer.errors import StreamerError
from streamer.mqtt import topics
from streamer.mqtt.address import Broker, is_refusal, parse_broker
from streamer.service.outlets import stop_on_signals

KINDS = ("metrics", "events", "summary", "status")

log = logging.getLogger(__name__)


async def _subscribe(broker: Broker, filters: list[str], take: Callable[[str, dict[str, Any]], None]) -> None:
    has_connected = False
    while True:
        try:
            async with broker.connect() as client:
                await client.subscribe([(each, 1) for each in filters])
                log.info("Watching %s", broker)
                has_connected = True
                async for message in client.messages:
                    # The embedded broker also sends retained messages that nobody asked for.
                    if any(map(message.topic.matches, filters)) and (
                        payload := topics.decode(message.topic.value, bytes(message.payload))
                    ):
                        take(message.topic.value, payload)
        except aiomqtt.MqttError as error:
            if is_refusal(error) or "SSL" in str(error):
                raise broker.explain(error) from None
            if not has_connected:
                remedy = "Start `gait-streamer demo` or `run` first, or name another with --broker."
                raise StreamerError(f"cannot reach the broker at {broker} ({error}). {remedy}") from None
        await asyncio.sleep(1)


def _print_line(topic: str, payload: dict[str, Any]) -> None:
    with suppress(TypeError, ValueError):  # Someone else's message need not fit in JSON.
        sys.stdout.buffer.write(topics.as_line(topic, payload))
        sys.stdout.flush()


async def _watch(options: argparse.Namespace) -> None:
    url = options.broker or f"mqtt://127.0.0.1:{options.mqtt_port or 1883}"
    broker = parse_broker(url, options.password_file, options.ca_file, options.cert_file, options.key_file)
    root = topics.root(options.athlete) if options.athlete else "gait/+"
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals())
        take = _print_line if options.jsonl else stack.enter_context(closing(View())).show
        listening = asyncio.create_task(
            _subscribe(broker, [f"{root}/{kind}" for kind in KINDS[: None if options.jsonl else 1]], take)
        )
        await asyncio.wait(
            (listening, asyncio.create_task(stop.wait())), timeout=options.duration, return_when=asyncio.FIRST_COMPLETED
        )
        if listening.done():
            listening.result()


def run(options: argparse.Namespace) -> None:
    asyncio.run(_watch(options))
