# SPDX-License-Identifier: GPL-3.0-or-later
"""The server here reads and writes its datagrams with pamoja-gateway, which others wrote."""

import contextlib
import socket
import subprocess
import time

import numpy as np
import pytest
from live import (
    RATE,
    TUNING,
    _test_device_only,  # noqa: F401
    calls,
    frames_in,
    last_setting,
    payload,
    payloads,
    scene,
)
from soapy_plugin import device

pamoja = pytest.importorskip("pamoja.gateway")
link = pytest.importorskip("pamoja.lora").link

EUI = "b827ebfffe010203"
FRAME_SECONDS = 0.036088  # a real chip's frame is one chip shorter than the data sheet's


class Server:
    def __init__(self, connection):
        self.connection, self.gateway, self.heard = connection, None, []

    def expect(self, wanted):
        while True:
            for packet in self.heard:
                if wanted(packet):
                    self.heard.remove(packet)
                    return packet
            datagram, self.gateway = self.connection.recvfrom(65535)
            self.heard.append(packet := pamoja.parse(datagram))
            assert packet.gateway == EUI
            if answer := pamoja.acknowledgment(packet):
                self.send(pamoja.encode(answer))

    def send(self, datagram):
        self.connection.sendto(datagram, self.gateway)

    def uplink(self):
        return self.expect(lambda packet: packet.packets).packets[0]

    def downlink(self, token, tmst, frequency=869_525_000):
        txpk = pamoja.Txpk(
            frequency, b"reply", link=link(9, 125_000), timestamp_us=tmst, invert_polarity=True
        )
        self.send(pamoja.encode(pamoja.Packet("PullResp", token, transmit=txpk)))
        return self.expect(lambda p: p.kind == "TxAck" and p.token == token).tx_status


@pytest.fixture
def gateway(command, tmp_path):
    @contextlib.contextmanager
    def gateway(*options, **kind):
        with socket.socket(type=socket.SOCK_DGRAM) as connection:
            connection.bind(("127.0.0.1", 0))
            connection.settimeout(20)
            forward = "--forward", "{}:{}".format(*connection.getsockname()), "--gateway-id", EUI
            radio = device(play="air.cf32", sent="sent.cf32", log="log", pace=1, **kind)
            arguments = map(str, ["listen", "--device", radio, *TUNING, *forward, *options])
            with subprocess.Popen([command, *arguments], cwd=tmp_path) as process:
                try:
                    yield Server(connection)
                    if "--seconds" in options:
                        process.wait(20)
                finally:
                    process.terminate()
            assert process.returncode == 0

    scene([0.1, 0.5], 1.0, sync_word=0x34).tofile(tmp_path / "air.cf32")
    return gateway


def test_uplinks_keep_alives_and_statistics_are_understood(gateway, tmp_path):
    air = scene([0.1, 0.5], 1.0, sync_word=0x34) + scene([0.3], 1.0, seed=2, direction="down")
    air.tofile(tmp_path / "air.cf32")
    with gateway("--rssi-offset", -60, "--direction", "both", "--seconds", 0.7) as server:
        server.expect(lambda packet: packet.kind == "PullData")
        first, second = server.uplink(), server.uplink()
        statistics = server.expect(lambda packet: packet.status and packet.status.received).status

    assert [first.payload, second.payload] == [payload(0), payload(1)]
    assert (first.frequency_hz, first.crc, first.rssi_dbm) == (868_100_000, "Ok", -70)
    assert (first.link.spreading_factor, first.link.bandwidth_hz) == (7, 125_000)
    assert first.timestamp_us == pytest.approx((0.1 + FRAME_SECONDS) * 1e6, abs=4)
    assert first.received_at_us / 1e6 == pytest.approx(time.time(), abs=30)
    assert (statistics.received, statistics.forwarded) == (2, 2)


# The radio's clock leaps to shortly before the counter wraps, or to just after it has.
@pytest.mark.parametrize("leap_seconds", [0, 4294, 2 * 4295])
def test_a_downlink_is_timed_to_the_end_of_its_uplink(gateway, run_json, tmp_path, leap_seconds):
    epoch_ns = 1_700_000_000_123_456_789
    leap = {"overflow": f"1000:{leap_seconds * RATE}", "then": "loop", "epoch": epoch_ns}
    with gateway("--downlink", "869M-870M", "--tx-gain", 7, **leap) as server:
        tmst = server.uplink().timestamp_us
        assert server.downlink(1, (tmst + 1_000_000) % 2**32) in ("NONE", None)
        while not any(write["end"] for write in calls(tmp_path / "log", "write")):
            server.uplink()

    assert (tmst + 1_000_000 >= 2**32) == (leap_seconds == 4294)
    due_ns = epoch_ns + round((leap_seconds + 0.1 + FRAME_SECONDS + 1) * 1e9)
    error_ns = calls(tmp_path / "log", "write")[0]["time_ns"] - due_ns
    print(f"downlink error: {error_ns} ns")
    assert abs(error_ns) < 20_000
    settings = [last_setting(tmp_path / "log", name) for name in ("tx_center", "tx_gain")]
    assert settings == ["869525000", "7"]
    [frame] = run_json("decode", "sent.cf32", "--rate", RATE)
    assert payloads([frame]) == [b"reply"] and abs(frame["sample"]) <= 1
    assert (frame["sf"], frame["direction"], frame["sync_word"]) == (9, "down", 0x34)


def test_without_the_flag_downlinks_are_refused_and_rubbish_is_ignored(gateway, tmp_path):
    with gateway(then="loop") as server:
        tmst = server.uplink().timestamp_us
        for rubbish in (
            b"",
            b"\x02",
            b"\x02ab\x03{",
            b"\x09ab\x01",
            np.random.default_rng(1).bytes(9000),
        ):
            server.send(rubbish)

        assert server.downlink(0xBEEF, tmst + 1_000_000) == "TX_FREQ"
        assert [server.uplink().payload for _ in range(2)] == [payload(1), payload(0)]
    assert not calls(tmp_path / "log", "write")


def test_a_dead_server_does_not_stop_reception(run, tmp_path):
    scene([0.1, 0.5], 1.0).tofile(tmp_path / "air.cf32")
    with socket.socket(type=socket.SOCK_DGRAM) as gone:
        gone.bind(("127.0.0.1", 0))
        gone.connect(gone.getsockname())  # the port stays ours, and refuses everyone else
        forward = "--forward", "{}:{}".format(*gone.getsockname())
        result = run(
            "listen",
            "--device",
            device(play="air.cf32"),
            *TUNING,
            *forward,
            "--seconds",
            1,
            "--json",
        )

    assert result.returncode == 0
    assert payloads(frames_in(result.stdout)) == [payload(0), payload(1)]
    assert result.stderr.count("cannot reach the server") == 1


@pytest.mark.parametrize("kind", [{"duplex": 0}, {"clock": "none"}, {"tx": 0}])
def test_a_radio_that_cannot_time_a_downlink_is_refused_at_once(run, kind):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        forward = "--forward", "{}:{}".format(*server.getsockname())
        result = run("listen", "--device", device(**kind), *TUNING, *forward, "--downlink")

    assert result.returncode == 1 and len(result.stderr.splitlines()) == 1
