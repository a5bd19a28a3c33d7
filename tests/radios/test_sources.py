# SPDX-License-Identifier: GPL-3.0-or-later
"""`listen` on radios that are absent, stuck or doubled, and on recordings."""

import contextlib
import gzip
import json
import subprocess
import time

import numpy as np
import pytest
from gnuradio.lorakit._radios import FrontEnd, open_radio
from gnuradio.lorakit._radios.file import FileRadio
from gnuradio.lorakit._radios.supervision import Patience, SupervisedRadio
from gnuradio.lorakit._recordings import open_recording
from live import (
    CENTER,
    RATE,
    TUNING,
    _test_device_only,  # noqa: F401
    frames_in,
    last_setting,
    payload,
    payloads,
    scene,
)
from soapy_plugin import device


@contextlib.contextmanager
def listening(command, folder, *arguments):
    words = [command, "listen", *map(str, arguments), "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, cwd=folder, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_for(stream, words):
    assert any(words in line for line in stream)


def test_retry_waits_for_a_radio_and_takes_it_back_with_its_settings(command, tmp_path):
    scene([0.05], 0.2).tofile(tmp_path / "air.cf32")
    radio, plug = device(play="air.cf32", plug="plug", pace=1, log="log"), tmp_path / "plug"
    with listening(
        command, tmp_path, "--device", radio, *TUNING, "--gain", 7, "--retry"
    ) as process:
        wait_for(process.stderr, "waiting for it")
        plug.touch()
        before = json.loads(process.stdout.readline())
        plug.unlink()
        wait_for(process.stderr, "come back")
        plug.touch()
        wait_for(process.stderr, "is back")
        after = json.loads(process.stdout.readline())

    assert payloads([before, after]) == [payload(0)] * 2 and process.returncode == 0
    assert after["time"] > before["time"] + 1  # the time away counts
    assert last_setting(tmp_path / "log", "rx_gain") == "7"


def test_retry_ends_with_seconds_and_does_not_wait_for_a_missing_driver(run, monkeypatch):
    result = run("listen", "--device", device(absent=1), *TUNING, "--retry", "--seconds", 0.1)
    assert result.returncode == 1 and "plugged in" in result.stderr.splitlines()[-1]

    monkeypatch.delenv("SOAPY_SDR_PLUGIN_PATH")
    assert "install its module" in run("listen", "--device", device(), *TUNING, "--retry").stderr


@pytest.mark.parametrize("reads", [3, 150])
@pytest.mark.parametrize(("value", "reports"), [(0.25, 1), (np.nan, 1), (None, 0)])
def test_an_antenna_that_gives_only_a_constant_is_reported_once(tmp_path, reads, value, reports):
    air = np.stack([scene([], 0.1), scene([], 0.1, seed=2)], axis=1)
    air[:, 1] = air[:, 1] if value is None else value
    air.tofile(tmp_path / "air.cf32")
    name, notes = device(play=tmp_path / "air.cf32", then="loop", channels=2), []
    radio = SupervisedRadio(
        lambda: open_radio(name, FrontEnd(antennas=2), print), Patience(), notes.append
    )
    radio.set_rate(RATE)
    radio.start()
    for _ in range(reads):
        radio.read()
    assert len(notes) == reports * (reads > 100)
    radio.close()

    assert [note.startswith("antenna 2 of") for note in notes] == [True] * reports


def test_two_antennas_are_combined_and_recorded(run_json, tmp_path):
    deaf = scene([], 0.2, seed=3)
    air = np.stack([scene([0.02], 0.2) * 0.3, 1j * scene([0.02], 0.2, seed=2) * 0.3], axis=1)
    air[25_000:, 0], air[25_000:, 1] = deaf[:25_000], scene([0.02], 0.1, seed=4)
    air.tofile(tmp_path / "air.cf32")
    radio = "--device", device("b200", play="air.cf32"), "--antennas", 2
    record = "--record", "kept", "--record-format", "native"
    heard = run_json("listen", *radio, *TUNING, "--seconds", 0.2, *record)

    assert payloads(heard) == [payload(0)] * 2  # the second reached the second antenna alone
    assert heard[0]["antennas"][1]["phase"] == pytest.approx(90, abs=5)
    with open_recording(tmp_path / "kept.sigmf-meta") as kept:
        assert (kept.antennas, kept.format.name, kept.length) == (2, "cs16", len(air))
    assert payloads(run_json("decode", "kept.sigmf-meta", "--sf", 7)) == payloads(heard)


def test_a_recording_is_heard_as_decode_hears_it_gaps_included(run_json, tmp_path):
    scene([0.05, 0.25], 0.4).tofile(tmp_path / "air.cf32")
    radio = device(play="air.cf32", overflow="30000:20000")
    heard = run_json("listen", "--device", radio, *TUNING, "--seconds", 0.4, "--record", "kept")
    again = run_json("listen", "--device", "file:kept.sigmf-meta,pace=0", "--sf", 7)

    assert len(heard) == 2
    for key in ("time", "frequency", "payload"):
        assert [frame[key] for frame in again] == [frame[key] for frame in heard]


def test_a_compressed_recording_loops(run, tmp_path):
    (tmp_path / "a,b.cf32.gz").write_bytes(gzip.compress(scene([0.02], 0.1).tobytes(), 1))
    name = "file:a,b.cf32.gz,loop,pace=0"
    result = run("listen", "--device", name, *TUNING, "--seconds", 0.3, "--json")

    times = [frame["time"] for frame in frames_in(result.stdout)]
    assert times == pytest.approx([0.02, 0.12, 0.22], abs=1e-5)


@pytest.mark.parametrize(("options", "seconds"), [("", 2), (",pace=4", 0.5)])
def test_a_recording_keeps_its_own_pace(tmp_path, monkeypatch, options, seconds):
    slept = []
    monkeypatch.setattr(time, "sleep", slept.append)
    monkeypatch.setattr(time, "monotonic", lambda: sum(slept))
    scene([], 2).tofile(tmp_path / "a.cf32")
    name = f"file:{tmp_path}/a.cf32{options}"
    radio = FileRadio(name, lambda path: open_recording(path, RATE, CENTER), print)
    radio.start()
    with contextlib.closing(radio), pytest.raises(EOFError):
        while True:
            radio.read()

    assert sum(slept) == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("name", "words"),
    [("file:", "file:PATH"), ("file:a.cf32,pace=-1", "pace="), ("file:a.cf32", "a.cf32")],
)
def test_a_recording_that_cannot_be_played_gets_one_line(run, name, words):
    [line] = run("listen", "--device", name, *TUNING).stderr.splitlines()

    assert words in line
