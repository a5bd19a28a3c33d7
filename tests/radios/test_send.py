# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import lorakit
from live import _test_device_only, calls, last_setting, payloads  # noqa: F401
from soapy_plugin import device


def send(*options, **kind):
    radio = device(sent="sent.cf32", log="log", **kind)
    return "send", "--device", radio, "--channel", "868.1M", *options


def sent(tmp_path):
    return np.fromfile(tmp_path / "sent.cf32", np.complex64)


def test_what_is_sent_decodes(run, run_json, tmp_path):
    result = run(*send("--text", "one", "--hex", "00ff", "--sf", 8, "--direction", "down", "--spc"))
    frames = run_json("decode", "sent.cf32", "--rate", "1M")

    assert result.returncode == 0, result.stderr
    assert payloads(frames) == [b"one", b"\x00\xff"]
    assert {(f["sf"], f["direction"], f["spc"]) for f in frames} == {(8, "down", True)}
    assert last_setting(tmp_path / "log", "tx_center") == "868100000"


def test_a_preset_and_a_protocol_send_a_message_that_the_mesh_can_read(run, run_json, tmp_path):
    preset = "--preset", "meshtastic-us-short-fast"
    message = "--protocol", "meshtastic", "--from", "1234abcd", "--text", "hello"
    result = run("send", "--device", device(sent="sent.cf32", log="log"), *preset, *message)

    assert result.returncode == 0, result.stderr
    center = last_setting(tmp_path / "log", "tx_center")
    [frame] = run_json("decode", "sent.cf32", "--rate", "1M", "--center", center, *preset)
    assert (frame["text"], frame["frequency"]) == ("hello", 918.875e6)


def test_a_burst_is_whole_and_ends_once_after_its_last_sample(run, tmp_path):
    run(*send("--text", "whole"))

    expected = 0.7 * lorakit.encode(b"whole", rate=1e6)
    assert np.allclose(sent(tmp_path), np.append(expected, np.zeros(1000)), atol=1e-5)
    writes = calls(tmp_path / "log", "write")
    assert [write["end"] for write in writes] == [False] * (len(writes) - 1) + [True]
    assert {write["time_ns"] for write in writes} == {None}


def test_a_radio_that_sends_only_full_buffers_gets_them(run, tmp_path):
    assert run(*send("--text", "whole", clock="none")).returncode == 0

    assert len(sent(tmp_path)) % 4096 == 0


def test_the_frame_is_made_for_the_rate_and_centre_that_the_radio_got(run, run_json):
    run(*send("--text", "off", rate=1_041_667, center=868e6))

    options = "--rate", 1_041_667, "--center", "868M", "--channel", "868.1M"
    [frame] = run_json("decode", "sent.cf32", *options)
    assert payloads([frame]) == [b"off"] and abs(frame["cfo"]) < 50


@pytest.mark.parametrize("at", ["100.25", "+0.25"])
def test_timed_frames_carry_their_time_on_their_first_sample_only(run, tmp_path, at):
    run(*send("--text", "a", "--text", "b", "--gap", 0.1, "--at", at, epoch=100 * 10**9))

    writes = calls(tmp_path / "log", "write")
    firsts = [0, [write["end"] for write in writes].index(True) + 1]
    timed = {n: write["time_ns"] for n, write in enumerate(writes) if write["time_ns"]}
    second_ns = 100_350_000_000 + 1000 * len(lorakit.encode(b"a", rate=1e6))
    assert timed == dict(zip(firsts, [100_250_000_000, second_ns], strict=True))


def test_the_duty_cycle_holds_from_one_command_to_the_next(run, tmp_path):
    command = send("--text", "a", "--duty-cycle", 0.002)  # 72 ms an hour, for frames of 26 ms

    results = [run(*command) for _ in range(3)]

    assert [result.returncode for result in results] == [0, 0, 1]
    assert "wait 60 min" in results[2].stderr
    assert len(sent(tmp_path)) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("send", "--device", device(sent="sent.cf32")), "no default frequency"),
        (("send", "--device", "rtl_tcp://127.0.0.1:1", "--channel", "868M"), "cannot transmit"),
        (send(tx=0), "cannot transmit"),
        (send(absent=1), "check that it is plugged in"),
        (send("--sf", 12, "--preamble", 2000), "duty cycle limit of 1%"),
        (send("--at", 5, epoch=10 * 10**9), "clock reads 10.000 s"),
        (send("--at", "+1", clock="none"), "has no clock"),
        (send("--gain", "auto"), "no automatic gain"),
    ],
)
def test_a_refusal_is_one_line_and_nothing_is_sent(run, tmp_path, arguments, words):
    result = run(*arguments, "--text", "a")

    [line] = result.stderr.splitlines()
    assert result.returncode == 1 and words in line
    assert not (tmp_path / "sent.cf32").exists() or len(sent(tmp_path)) == 0


@pytest.mark.parametrize(
    ("fault", "words"),
    [({"remove": 5000}, "unplugged"), ({"status": -6}, "too late"), ({"status": -7}, "ran out")],
)
def test_a_frame_that_did_not_leave_whole_is_an_error(run, fault, words):
    result = run(*send("--text", "a", **fault))

    assert result.returncode == 1 and words in result.stderr
