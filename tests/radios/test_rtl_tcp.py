# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import itertools
import socket
import struct
import subprocess
import threading
import time

import numpy as np
import pytest
from gnuradio.lorakit._radios import FrontEnd, rtl_tcp
from live import CENTER, RATE, TUNING, frames_in, payload, payloads, scene

GREETING = b"RTL0" + struct.pack(">II", 5, 29)


@contextlib.contextmanager
def server(*sessions, hang_up=False, silent=False):
    """Sends each session's bytes to one client in odd pieces. Gives its name and the commands.

    It hangs up between sessions unless `silent`, and after the last one only if `hang_up`."""
    received = []

    def serve():
        for data in sessions:
            with listener.accept()[0] as client, contextlib.suppress(ConnectionError):
                if data is sessions[-1]:
                    listener.close()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                sizes, sent = itertools.cycle([1, 3, 7, 4097, 333, 12345]), 0
                while sent < len(data):
                    sent += client.send(data[sent : sent + next(sizes)])
                    time.sleep(0.0005)
                if hang_up or not (silent or data is sessions[-1]):
                    client.shutdown(socket.SHUT_WR)
                received.append([])
                commands = client.makefile("rb")
                while command := commands.read(5):
                    received[-1].append(struct.unpack(">Bi", command))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        name = f"rtl_tcp://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield name, received
        thread.join(10)


def as_cu8(samples):
    return np.round(samples.view(np.float32) * 127.5 + 127.5).astype(np.uint8).tobytes()


def test_the_same_frames_arrive_through_odd_cuts_and_a_hang_up(run, run_json, tmp_path):
    air = as_cu8(scene([0.05, 0.25, 0.45, 0.65], 3.0))
    (tmp_path / "air.cu8").write_bytes(air)
    # The first session ends in the middle of a sample.
    with server(GREETING + air[:200_001], GREETING + air[200_000:]) as (name, commands):
        front_end = "--gain", 40.2, "--ppm", -12, "--bias-tee"
        result = run("listen", "--device", name, *TUNING, *front_end, "--seconds", 3, "--json")

    heard, decoded = frames_in(result.stdout), run_json("decode", "air.cu8", *TUNING)
    assert result.returncode == 0
    assert payloads(heard) == payloads(decoded) == [payload(n) for n in range(4)]
    assert [f["sample"] for f in heard[:2]] == [f["sample"] for f in decoded[:2]]
    assert heard[3]["sample"] - heard[2]["sample"] == 50_000
    assert "(it hung up): reconnecting" in result.stderr and "again" in result.stderr
    set_up = [(2, RATE), (5, -12), (1, CENTER), (3, 1), (4, 402), (14, 1)]
    assert commands == [set_up, [*set_up, (14, 0)]]


def test_a_server_that_stays_away_does_not_outlast_seconds(run):
    with server(GREETING + as_cu8(scene([0.05], 0.2)), b"RTL", hang_up=True) as (name, _):
        result = run("listen", "--device", name, *TUNING, "--seconds", 0.5, "--json")

    assert result.returncode == 0
    assert payloads(frames_in(result.stdout)) == [payload(0)]
    assert result.stderr.count("reconnecting") == 1


def test_a_server_that_greets_and_sends_nothing_does_not_outlast_seconds(run):
    with server(GREETING) as (name, _):
        result = run("listen", "--device", name, *TUNING, "--seconds", 0.1)

    assert result.returncode == 1 and "gave no samples" in result.stderr


def test_retry_waits_for_a_server_that_starts_late(command):
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(60)
        name = f"rtl_tcp://127.0.0.1:{listener.getsockname()[1]}"
        arguments = map(str, [command, "listen", "--device", name, *TUNING, "--retry", "--json"])
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(list(arguments), **pipes) as process:
            try:
                assert "waiting for it" in process.stderr.readline()
                listener.listen()
                with listener.accept()[0] as client:
                    client.sendall(GREETING + as_cu8(scene([0.05], 0.5)))
                    heard = frames_in(process.stdout.readline())
            finally:
                process.terminate()

    assert payloads(heard) == [payload(0)]


def test_a_connection_that_goes_silent_is_made_again(monkeypatch):
    monkeypatch.setattr(rtl_tcp, "_PATIENCE_SECONDS", 0.5)
    notes, count = [], 0
    with server(GREETING + bytes(20), GREETING + bytes(20), silent=True) as (name, _):
        radio = rtl_tcp.RtlTcpRadio(name, FrontEnd(), notes.append)
        radio.set_rate(RATE)
        radio.start()
        for _ in range(100):
            if (count := count + len(radio.read().samples)) == 20:
                break
        radio.close()

    assert "gone silent" in notes[0] and "again" in notes[1]


def test_a_closed_port_gets_one_line_and_overwrites_nothing(run, tmp_path):
    (tmp_path / "old.csv").write_text("yesterday")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        name = f"rtl_tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = run("listen", "--device", name, *TUNING, "--csv", "old.csv")

    [line] = result.stderr.splitlines()
    assert result.returncode == 1 and "no radio at" in line and "that rtl_tcp runs there" in line
    assert (tmp_path / "old.csv").read_text() == "yesterday"


def test_another_kind_of_server_is_not_taken_for_a_radio(run):
    with server(b"HTTP/1.1 400 Bad Request\r\n") as (name, _):
        assert "is not rtl_tcp" in run("listen", "--device", name, *TUNING).stderr


@pytest.mark.parametrize(
    ("port", "options", "words"),
    [(None, ["--rate", "500k"], "0.225001 to 0.3"), ("99999", [], "not an address")],
)
def test_what_an_rtl_sdr_would_ignore_is_refused(run, port, options, words):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        name = f"rtl_tcp://127.0.0.1:{port or closed.getsockname()[1]}"

        assert words in run("listen", "--device", name, *TUNING, *options).stderr
