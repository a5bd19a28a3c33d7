# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints, as JSON, what the build must know of this interpreter's GNU Radio. Fails without one."""

import json
import re
import site
import sys
from pathlib import Path

from gnuradio import gr

bindings = Path(sys.modules["gnuradio.gr.gr_python"].__file__)
internals = re.search(rb"__pybind11_internals_v\d+\w*__", bindings.read_bytes())
prefix = Path(gr.prefix())
grc_prefixes = [prefix, Path("/usr/local")] if prefix == Path("/usr") else [prefix]
facts = {
    "prefix": str(prefix),
    "bindings": str(bindings),
    "internals": internals.group().decode() if internals else "",
    "grc_path": ":".join(str(each / "share/gnuradio/grc/blocks") for each in grc_prefixes),
    "sites": ";".join([*site.getsitepackages(), site.getusersitepackages()]),
}
print("lorakit-probe", json.dumps(facts))
