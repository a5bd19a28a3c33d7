# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares the CPU time of lorakit.rx in a flowgraph with that of `lorakit decode`.

    scripts/env python3 benchmarks/flowgraph.py RECORDING [options of decode]

The recording must hold complex float32 samples. Each side is a process of its own that prints the
frames as JSON, and the two take turns. The flowgraph is a File Source, lorakit.rx and
lorakit.frame_printer.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys

from gnuradio.lorakit._cli import options

FLOWGRAPH = """
import json, sys, time
from gnuradio import blocks, gr, lorakit

source = blocks.file_source(gr.sizeof_gr_complex, sys.argv[1])
rx, frame_printer = lorakit.rx, lorakit.frame_printer
print(time.process_time(), file=sys.stderr)
graph, receiver, printer = gr.top_block(), rx(**json.loads(sys.argv[2])), frame_printer(json=True)
graph.connect(source, receiver)
graph.msg_connect(receiver, "frames", printer, "frames")
graph.run()
"""


def measure(command: list[str]) -> tuple[float, subprocess.CompletedProcess[str]]:
    """Runs a command, and gives its user and system seconds over all threads."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = subprocess.run(command, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if result.returncode:
        sys.exit(result.stderr)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, result


def flowgraph_command(args: argparse.Namespace) -> list[str]:
    with options.recording_from(args) as recording:
        if recording.format.name != "cf32" or args.preset:
            sys.exit("give a cf32 recording, and its channels in place of a preset")
        settings = {"rate": recording.rate, "center": recording.center}
        samples = next(str(path) for path in recording.paths if not str(path).endswith("-meta"))
    keywords = json.dumps(settings | options.receiver_options(args))
    return [sys.executable, "-c", FLOWGRAPH, samples, keywords]


def frames_of(output: str) -> list[tuple[int, str]]:
    """Sorted, because a flowgraph reports each frame as soon as it can."""
    frames = map(json.loads, output.splitlines())
    return sorted((frame["sample"], frame["payload"]) for frame in frames)


def main() -> None:
    own = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    own.add_argument("--runs", type=int, default=5, help="the median of this many is reported")
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], parents=[own])
    options.add_recording_arguments(parser)
    options.add_receiver_arguments(parser)
    args = parser.parse_args()
    decode = ["lorakit", "decode", *own.parse_known_args()[1], "--json"]
    flowgraph = flowgraph_command(args)

    runs = []
    for _ in range(args.runs):
        command_seconds, expected = measure(decode)
        flowgraph_seconds, result = measure(flowgraph)
        if frames_of(result.stdout) != frames_of(expected.stdout):
            sys.exit("the flowgraph and the command gave different frames")
        runs.append((command_seconds, flowgraph_seconds, float(result.stderr.split()[-1])))

    command, whole, loading = map(statistics.median, zip(*runs, strict=True))
    print(f"{len(frames_of(result.stdout))} frames, the same from both")
    for name, seconds in [
        ("lorakit decode", command),
        ("flowgraph", whole),
        ("flowgraph, once GNU Radio is loaded", whole - loading),
    ]:
        print(f"{name:36} {seconds:7.3f} s of CPU  {seconds / command:5.2f} times the command's")


if __name__ == "__main__":
    main()
