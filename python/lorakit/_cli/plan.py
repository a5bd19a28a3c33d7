# SPDX-License-Identifier: GPL-3.0-or-later
"""Plan a network around one gateway: which spreading factor where, and how many devices."""

from __future__ import annotations

import dataclasses
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import TYPE_CHECKING, Any

from .progress import Progress
from .results import Results, add_result_arguments, given
from .values import coding_rate, number, whole_number

if TYPE_CHECKING:
    from ..analysis.planning import Plan, Ring

_RINGS_ONLY = "The best rings, no SPC, no DLoRa"
_BASELINE = "Lowest SF in range, no SPC, no DLoRa"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="TOML, with the options as keys")
    add = parser.add_argument_group("devices (an option overrides the file)").add_argument
    add("--devices", type=whole_number, metavar="N", help="(default: 1000)")
    add("--radius", type=number, metavar="METRES", help="of the cell (default: 3000)")
    add("--period", type=number, metavar="SECONDS", help="between a device's frames (default: 600)")
    add("--length", type=whole_number, metavar="BYTES", help="of a payload (default: 33)")
    add("--channels", type=whole_number, metavar="N", help="(default: 3)")
    add("--bw", type=number, metavar="HZ", help="bandwidth (default: 125k)")
    add("--cr", type=coding_rate, metavar="N", help="0 to 4, for 4/4 to 4/8 (default: 1)")
    add("--slotted", action=BooleanOptionalAction, help="slotted ALOHA; LoRa's is not")

    add = parser.add_argument_group("path").add_argument
    add("--power", type=number, metavar="DBM", help="with the antennas' gains (default: 14)")
    add("--loss", type=number, metavar="DB", help="path loss at 1 km (default: 121.2)")
    add("--exponent", type=number, metavar="N", help="of the path loss (default: 3)")
    add("--shadowing", type=number, metavar="DB", help="its standard deviation (default: 7.8)")

    add = parser.add_argument_group("gateway").add_argument
    add("--noise-figure", type=number, metavar="DB", help="(default: 6)")
    add("--thresholds", choices=("datasheet", "receiver"), help="of SNR (default: datasheet)")
    add("--capture", choices=("fixed", "joint", "none"), help="within an SF (default: fixed, 6 dB)")
    add("--spc", choices=("auto", "on", "off"), help="(default: auto, where it pays)")
    add("--direction", choices=("both", "up"), help="with DLoRa, or LoRa alone (default: both)")
    add("--target", type=number, metavar="RATIO", help="delivery, for the capacity (default: 0.9)")
    add_result_arguments(parser, "a map of the rings")


def run(args: Namespace) -> int:
    from ..analysis import planning

    options = given(args, (field.name for field in dataclasses.fields(planning.Network)))
    if args.file is None:
        network = planning.Network(**options)
    else:
        network = planning.Network.from_toml(args.file, **options)
    with Results(args, inputs=[args.file] if args.file else []) as results:
        plain = dataclasses.replace(network, spc="off", direction="up")
        with Progress(100, "planning") as bar:
            best = planning.plan(network, progress=lambda share: bar.update(int(80 * share)))
            rings_only = best if plain == network else planning.plan(plain)
        usual = planning.baseline(network)
        others = {"rings_only": _fields(rings_only), "baseline": _fields(usual)}
        results.write_json(_fields(best) | others | {"network": dataclasses.asdict(network)})
        for ring in best.rings:
            results.write_csv(dataclasses.asdict(ring) | _totals(best))
        results.show("\n".join(_lines(best, rings_only, usual)))
    if args.plot:
        from ..analysis._plots import ring_map

        name = "This plan, with LoRa and DLoRa" if network.direction == "both" else "This plan"
        rival = {_BASELINE: usual} if best is rings_only else {_RINGS_ONLY: rings_only}
        ring_map({name: best, **rival}).savefig(args.plot)
    return 0


def _fields(plan: Plan) -> dict[str, Any]:
    return {key: value for key, value in dataclasses.asdict(plan).items() if key != "network"}


def _totals(plan: Plan) -> dict[str, Any]:
    return {
        "cell_coverage": plan.coverage,
        "cell_delivery": plan.delivery,
        "capacity": plan.capacity,
    }


def _lines(best: Plan, rings_only: Plan, usual: Plan) -> list[str]:
    network = best.network
    directions = "half on LoRa and half on DLoRa" if network.direction == "both" else "on LoRa"
    lines = [
        f"{network.devices} devices within {network.radius:g} m, {directions}; "
        f"{network.length} bytes every {network.period:g} s",
        "",
        "SF   from m     to m  devices  SPC  on air ms  range m  coverage  delivery",
        *map(_ring_line, best.rings),
        "",
        f"{'':41}coverage  delivery  devices at {100 * network.target:g}%",
        _total_line("This plan", best),
        _total_line(_RINGS_ONLY, rings_only),
        _total_line(_BASELINE, usual),
    ]
    if best.capacity == 0:
        lines.append("\nEven one device misses the target: reduce the radius, or lower --target.")
    busiest = max(ring.time_on_air for ring in best.rings) / network.period
    if busiest > 0.01:
        lines.append(f"\nThe slowest devices send {busiest:.1%} of the time; some bands allow 1%.")
    return lines


def _ring_line(ring: Ring) -> str:
    return (
        f"{ring.sf:2} {ring.inner:8.0f} {ring.outer:8.0f} {ring.devices:8}  "
        f"{'on' if ring.spc else 'off':3} {1e3 * ring.time_on_air:10.1f} {ring.range:8.0f} "
        f"{ring.coverage:9.1%} {ring.delivery:9.1%}"
    )


def _total_line(name: str, plan: Plan) -> str:
    return f"{name:40}{plan.coverage:9.1%} {plan.delivery:9.1%} {plan.capacity:15}"
