# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzzes the protocol parsers, and all that shows a payload: what is shown stays text.

    scripts/env python3 tests/fuzz/fuzz_protocols.py -max_total_time=600 -max_len=256

The first byte of an input chooses the sync word, and the rest is the payload.
"""

import csv
import json
import sys

import atheris

with atheris.instrument_imports(include=["gnuradio"]):
    from gnuradio.lorakit._outputs import readable_line
    from gnuradio.lorakit._outputs.csv_rows import COLUMNS, csv_row
    from gnuradio.lorakit._outputs.pcap import pcap_record
    from gnuradio.lorakit._protocols import describe

FRAME = {"frequency": 868.1e6, "bw": 125e3, "sf": 7, "snr": 0.0, "crc": "ok"}


def try_input(data):
    sync_word, payload = (0x34, 0x2B, 0x12)[data[0] % 3 if data else 0], data[1:256]
    frame = FRAME | {"sync_word": sync_word, "payload": payload.hex()}
    frame |= describe(payload, sync_word)

    assert json.loads(json.dumps(frame)) == frame
    assert readable_line(frame).isprintable()
    assert pcap_record(frame, 0).endswith(payload)
    [row] = csv.reader(csv_row(frame).decode().splitlines())
    assert len(row) == len(COLUMNS)
    for cell in row:
        assert cell.isprintable() and not cell.lstrip().startswith(("=", "+", "-", "@"))


if __name__ == "__main__":
    atheris.Setup(sys.argv, try_input)
    atheris.Fuzz()
