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
facts = {
    "prefix": str(Path(gr.prefix())),
    "bindings": str(bindings),
    "internals": internals.group().decode() if internals else "",
    "grc_path": gr.prefs().get_string("grc", "global_blocks_path", ""),
    "sites": ";".join([*site.getsitepackages(), site.getusersitepackages()]),
}
print("lorakit-probe", json.dumps(facts))
