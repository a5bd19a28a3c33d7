# SPDX-License-Identifier: GPL-3.0-or-later
"""The public surface, one promise a line. surface.txt holds the promises made so far.

To record additions (nothing is ever taken out):

    scripts/env python3 tests/api/surface.py
"""

import argparse
import importlib
import inspect
import json
import subprocess
import tempfile
from pathlib import Path

import yaml
from gnuradio import gr, lorakit
from gnuradio.lorakit import _options
from gnuradio.lorakit._cli.main import COMMANDS

RECORD = Path(__file__).with_name("surface.txt")
ROOT = RECORD.resolve().parents[2]
SITE = ROOT / "docs/site"

LORAWAN_UPLINK = "40f17dbe4900020001954378762b11ff0d"
LORAWAN_JOIN = "00" + "11" * 22
MESHTASTIC = "ffffffff785634120100000063080000aabb"
RECORDINGS = [
    f"a.sigmf-meta --center 868M --sync-word 0x34 --hex {LORAWAN_UPLINK} --hex {LORAWAN_JOIN}",
    f"b.sigmf-meta --center 868M --sync-word 0x2b --hex {MESHTASTIC} --text hello",
]
JSON_RUNS = [
    "decode a.sigmf-meta",
    "decode b.sigmf-meta",
    "inspect a.sigmf-meta",
    "demo",
    "plan",
    f"plan --device-list {SITE}/devices.csv --gateway-list {SITE}/gateways.csv",
    "simulate --sf 7 --snr=-14 --threads 1 --limit 16",
    "simulate --sf 7 --snr=-14 --frames --threads 1 --limit 16",
    "simulate --sf 7 --threshold 0.1 --threads 1",
]


def command_lines():
    for name in COMMANDS:
        yield f"command {name}"
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"gnuradio.lorakit._cli.{name}").add_arguments(parser)
        for action in parser._actions:
            for option in action.option_strings or [action.dest.upper()]:
                yield f"command {name} {option}"
                yield from (f"command {name} {option} {word}" for word in action.choices or ())


def json_lines():
    with tempfile.TemporaryDirectory() as folder:
        for arguments in RECORDINGS:
            subprocess.run(["lorakit", "encode", *arguments.split()], cwd=folder, check=True)
        for words in map(str.split, JSON_RUNS):
            output = subprocess.check_output(["lorakit", *words, "--json"], cwd=folder)
            for line in output.splitlines():
                yield from (f"json {words[0]} {key}" for key in keys(json.loads(line)))


def keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield path + key
            yield from keys(item, f"{path}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, path)


def python_lines(thing=lorakit, path="lorakit"):
    yield f"python {path}"
    if inspect.ismodule(thing):
        for name in thing.__all__:
            yield from python_lines(getattr(thing, name), f"{path}.{name}")
    elif inspect.isclass(thing):
        yield from parameter_lines(thing, path)
        for name in own_members(thing):
            yield f"python {path}.{name}"
            yield from parameter_lines(getattr(thing, name, None), f"{path}.{name}")
    else:
        yield from parameter_lines(thing, path)


def own_members(cls):
    """Without those that come from GNU Radio or Python."""
    for base in cls.__mro__:
        if base.__module__.startswith("gnuradio.lorakit"):
            names = [*vars(base), *vars(base).get("__annotations__", ())]
            yield from (n for n in names if not n.startswith("_") and not hasattr(gr.block, n))


def parameter_lines(function, path):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # not callable, or bound from C++
        return
    named = [p for p in parameters if p.name != "self" and p.kind != p.VAR_KEYWORD]
    for position, parameter in enumerate(named):
        yield f"python {path} {parameter.name}="
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"python {path} {parameter.name}= at position {position}"
        if parameter.default is not parameter.empty:
            yield f"python {path} {parameter.name}= is optional"


def option_lines():
    """The keywords that the functions and the blocks take as **options."""
    yield from (f"option to receive: {name}" for name in _options._RECEIVER_OPTIONS)
    yield from (f"option to transmit: {name}" for name in _options._TRANSMITTER_OPTIONS)
    yield from (f"option of a channel: {name}" for name in _options._CHANNEL_OPTIONS)


def grc_lines():
    for file in (ROOT / "grc").glob("*.block.yml"):
        block = yaml.safe_load(file.read_text())
        name = f"grc {block['id']}"
        yield name
        for parameter in block.get("parameters", ()):
            yield f"{name} parameter {parameter['id']}"
            for choice in parameter.get("options", ()):
                yield f"{name} parameter {parameter['id']} {choice}"
        for side in ("inputs", "outputs"):
            ports = block.get(side, ())
            streams = [port["dtype"] for port in ports if port.get("domain") != "message"]
            yield from (f"{name} {side} {index} {dtype}" for index, dtype in enumerate(streams))
            yield from (f"{name} {side} {p['id']}" for p in ports if p.get("domain") == "message")


def current():
    return {*command_lines(), *json_lines(), *python_lines(), *option_lines(), *grc_lines()}


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    additions = current() - recorded()
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | additions)))
    print(*sorted(additions), f"{len(additions)} added to {RECORD.name}", sep="\n")
