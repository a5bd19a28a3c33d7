# SPDX-License-Identifier: GPL-3.0-or-later
"""What the monitor's tests share: recordings, a running command, a broker and a browser."""

import contextlib
import getpass
import http.client
import json
import os
import re
import shutil
import socket
import subprocess
import time

import numpy as np
import paho.mqtt.client as paho
import pytest
from gnuradio import lorakit
from gnuradio.lorakit._recordings.sigmf_writer import SigmfWriter

RATE = 250e3
CENTER = 868.1e6
QUICK = ("--sf", 7, "--direction", "up", "--threads", 1)
APRS = b"<\xff\x01"
BEACON = APRS + b"N0CALL-7>APLRT1,WIDE1-1:!4807.50N/01134.50E>on the hill"


def record(path, payloads, damaged=(), utc=None, seed=1, **options):
    """SF7 frames, one after another. Those at the places in `damaged` turn to noise halfway."""
    random, parts = np.random.default_rng(seed), [np.zeros(25_000, np.complex64)]
    for place, payload in enumerate(payloads):
        frame = 0.2 * lorakit.encode(payload, RATE, **options)
        if place in damaged:
            other = 0.2 * lorakit.encode(random.bytes(len(payload)), RATE, **options)
            frame[len(frame) // 2 :] = other[len(frame) // 2 :]
        parts += [frame, np.zeros(15_000, np.complex64)]
    samples = np.concatenate(parts)
    samples += random.normal(0, 0.02, 2 * len(samples)).astype(np.float32).view(np.complex64)
    with SigmfWriter(path, rate=RATE, center=CENTER, utc=utc) as writer:
        writer.write(samples)
    return writer.paths[1]


def until(condition, seconds=90):
    """Waits for a true value, and returns it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def program(name):
    return shutil.which(name) or pytest.skip(f"needs {name}")


class Station:
    """`lorakit ARGUMENTS`, running in a folder until the block ends."""

    def __init__(self, folder, *arguments, **keywords):
        self._out, self._err = folder / "stdout", folder / "stderr"
        with self._out.open("w") as out, self._err.open("w") as err:
            streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err} | keywords
            self.process = subprocess.Popen(
                ["lorakit", *map(str, arguments)], cwd=folder, **streams
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def says(self, pattern):
        def found():
            has_ended = self.process.poll() is not None
            match = re.search(pattern, self._err.read_text())
            assert match or not has_ended, self._err.read_text()
            return match

        return until(found)

    @property
    def port(self):
        return int(self.says(r"page is at http://[^/]+:(\d+)/")[1])

    def printed(self):
        return [json.loads(line) for line in self._out.read_text().split("\n")[:-1]]

    def request(self, path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        with contextlib.closing(connection):
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read()

    def get(self, path):
        status, body = self.request(path)
        assert status == 200, body
        return json.loads(body)

    def stop(self):
        self.process.terminate()
        return self.process.wait(120)


def listening(folder, recording, *arguments, play="loop", **keywords):
    device = ("--device", f"file:{recording},{play}", "--channel", CENTER)
    return Station(folder, "listen", *device, *QUICK, *arguments, **keywords)


class Mosquitto:
    """A broker on loopback that keeps nothing when it stops. It is not started yet."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port, self._settings, self._process = free_port(), folder / "mosquitto.conf", None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._settings.write_text(
            f"user {getpass.getuser()}\nmax_queued_messages 0\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [program("mosquitto"), "-c", self._settings]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)

        def answers():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        until(answers)
        return self

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()

    @contextlib.contextmanager
    def subscription(self):
        """Gives a dict that fills with each topic's messages."""
        versions = getattr(paho, "CallbackAPIVersion", None)
        client = paho.Client(versions.VERSION2) if versions else paho.Client()
        heard, subscribed = {}, []
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _, __, one: heard.setdefault(one.topic, []).append(one.payload)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#", 1)
        client.loop_start()
        try:
            until(lambda: subscribed)
            yield heard
        finally:
            client.disconnect()


@contextlib.contextmanager
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1440,1000"
    for flag in flags.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    service = webdriver.chrome.service.Service(program("chromedriver"))
    with webdriver.Chrome(service=service, options=options) as browser:
        yield browser
