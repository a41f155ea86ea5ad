"""A sample of each stored format, in each of its versions. Add folders; never change one."""

import shutil
from pathlib import Path

import pytest

from streamer.cli.recordings import _last_scores
from streamer.errors import InputError
from streamer.mqtt.outbox import Letter, Outbox
from streamer.report.document import render_report
from streamer.service.config import load_config, read_json, settings_for
from streamer.service.folder import DataFolder
from streamer.testing import replay


@pytest.fixture
def v1(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("v1"), tmp_path / "v1"))


def test_capture(v1):
    found = replay(v1 / "capture.mcap")
    assert (len(found.packets), found.summary["person"]["mass_kg"]) == (6, 70)
    assert [device["state"] for device in found.packets[-1]["devices"].values()] == ["streaming"] * 6


def test_config_with_its_calibration_norms_and_device(v1):
    config = load_config(v1 / "config.toml")
    settings = settings_for(config, config.athletes[0])
    assert (settings.athlete.name, settings.knee_correction.gain, settings.scoring.norms[0].mean) == ("Zoë", 1.1, 80)
    assert [device.profile for device in settings.devices] == ["esp32-insole", "muse"]
    assert (config.mqtt.outbox_mb, config.storage.limit_gb, config.bluetooth.adapter) == (50, 2, "hci1")


def test_summary(v1):
    assert "steps a minute" in render_report(read_json(v1 / "summary.json", "a summary"))
    assert set(_last_scores(v1 / "summary.json", "full")) == {"run"}


def test_athlete(v1):
    memory = DataFolder(v1, 1).recall("ada")
    assert (memory.forces["botz:C2:00:5E:10:00:01"].coefficients, memory.scores) == ((0.1,), {"full": {"run": 88.0}})


def test_outbox(v1):
    outbox = Outbox(v1 / "outbox.sqlite", 1000)
    assert outbox.oldest(0, 9, 9) == [
        Letter(1, "gait/ada/metrics", b"\x81\xa3seq\x00"),
        Letter(2, "gait/ada/summary", b"\x80", True),
    ]
    outbox.close()


def test_a_newer_version_is_refused_by_name(v1):
    (v1 / "config.toml").write_text("version = 2\nnew_key = 1")
    with pytest.raises(InputError, match="newer gait-streamer"):
        load_config(v1 / "config.toml")
