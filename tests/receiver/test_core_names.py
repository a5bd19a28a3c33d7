# SPDX-License-Identifier: GPL-3.0-or-later
import re
from collections import Counter


def test_no_two_headers_define_one_type(root):
    # The linker would merge their templates without a word, and corrupt memory.
    headers = [*root.glob("include/lorakit/*.h"), *root.glob("lib/core/**/*.h")]
    definition = re.compile(r"^(?:struct|class|enum class) ([\w:]+) [{:]", re.MULTILINE)
    names = Counter(name for header in headers for name in definition.findall(header.read_text()))

    assert names["Frame"] == 1
    assert [name for name, count in names.items() if count > 1] == []
