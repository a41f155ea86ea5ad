"""One athlete's topics: messages out, status, and requests in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import aiomqtt

from streamer.engine.inputs import Message
from streamer.mqtt import topics
from streamer.mqtt.address import Broker
from streamer.mqtt.courier import Courier
from streamer.mqtt.home_assistant import announcements
from streamer.mqtt.outbox import Outbox

SCHEMA = 1


@dataclass(frozen=True)
class Extras:
    json: bool = False
    home_assistant: bool = False


class Publisher:
    def __init__(self, broker: Broker, outbox: Outbox, athlete: str, extras: Extras) -> None:
        self.courier = Courier(broker, outbox, self)
        self.on_request: Callable[[str, bytes], object] = lambda name, payload: None
        self._athlete, self._root, self._extras = athlete, topics.root(athlete), extras
        self._status: dict[str, Any] = {"state": "online"}

    def publish(self, message: Message) -> None:
        kind, payload = message
        durable, retain = kind in ("metrics", "summary"), kind == "summary"
        self.courier.post(f"{self._root}/{kind}", topics.encode(kind, payload), durable, retain)
        if kind in topics.PACKED and (self._extras.json or (self._extras.home_assistant and kind == "metrics")):
            self.courier.post(f"{self._root}/json/{kind}", topics.as_json(payload), durable, retain)

    def set_status(self, status: dict[str, Any]) -> None:
        if status != self._status:
            self._status = status
            self.courier.post(f"{self._root}/status", self._status_json(status), durable=False, retain=True)

    def rename(self, athlete: str) -> None:
        if athlete != self._athlete:
            self.set_status({"state": "offline"})
            self._athlete, self._root, self._status = athlete, topics.root(athlete), {"state": "online"}
            self.courier.reconnect()

    def _status_json(self, status: dict[str, Any]) -> bytes:
        return topics.as_json(status | {"schema": SCHEMA, "athlete": self._athlete})

    def will(self) -> aiomqtt.Will:
        return aiomqtt.Will(f"{self._root}/status", self._status_json({"state": "offline"}), qos=1, retain=True)

    async def greet(self, client: aiomqtt.Client) -> None:
        await client.subscribe(f"{self._root}/request/+", qos=1)
        if self._extras.home_assistant:
            for topic, config in announcements(self._athlete):
                await client.publish(topic, topics.as_json(config), qos=1, retain=True)
        sent = None
        while sent != self._status:  # It can change meanwhile, and is not queued before the greeting ends.
            sent = self._status
            await client.publish(f"{self._root}/status", self._status_json(sent), qos=1, retain=True)

    def hear(self, message: aiomqtt.Message) -> None:
        # A retained request would run again at every start. The embedded broker also sends unasked-for topics.
        prefix, _, name = message.topic.value.rpartition("/")
        if prefix == f"{self._root}/request" and not message.retain:
            self.on_request(name, bytes(message.payload))
