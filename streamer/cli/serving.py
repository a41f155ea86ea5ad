"""What `demo` and `run` share: the gateway with its broker, dashboard and terminal view."""

import argparse
import asyncio
import sys
from collections.abc import Sequence

from streamer.capture.writer import create
from streamer.cli.terminal import live_view
from streamer.dashboard.server import dashboard
from streamer.engine.settings import Settings
from streamer.errors import InputError
from streamer.service.config import Config
from streamer.service.gateway import make_stations, stream
from streamer.service.outlets import data_folder, publishers
from streamer.service.radio import Radio


def check_record_option(options: argparse.Namespace, config: Config) -> None:
    if options.record and len(config.athletes) > 1:
        raise InputError("--record takes one athlete. Leave it out, and a squad is recorded into the data folder.")


async def serve(
    config: Config,
    settings: Sequence[Settings],
    radio: Radio,
    stop: asyncio.Event,
    options: argparse.Namespace,
    *,
    unattended: bool,
) -> None:
    folder, names = data_folder(config), [each.athlete.name for each in settings]
    async with publishers(config, folder, names, keep_outbox=True, patient=unattended) as outlets:
        stations = make_stations(settings, outlets, folder)
        async with dashboard(stations, config, folder):
            file = create(options.record) if options.record else None
            with live_view(stations if sys.stdout.isatty() or not unattended else ()):  # A journal needs no packets.
                await stream(stations, radio, stop, options.duration, file or (unattended and config.storage.record))
