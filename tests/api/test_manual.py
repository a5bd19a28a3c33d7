# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the manual's examples, page by page in an empty folder, and follows its links.

The examples are the ```python blocks, which share their variables within a page, and the lorakit
commands in ```console blocks. `<!-- not run: reason -->` on the line before a block exempts it.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"(<!-- not run: .+ -->\s*)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
COMMAND = re.compile(
    r"^\$ (?:lorakit|scripts/run) ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE
)
OPENS_A_RADIO = re.compile(r"lorakit (listen|send)\b(?!.*--help)")


def examples(text):
    """Yields each example as Python source, with the number of its first line."""
    for block in BLOCK.finditer(text):
        exempt, language, body = block.groups()
        line = text.count("\n", 0, block.start(3)) + 1
        if language == "python" and not exempt:
            yield line, body
        elif language == "console" and not exempt:
            for arguments, shown in COMMAND.findall(body):
                yield line, shell_step(f"lorakit {arguments}", shown)


def shell_step(command, shown):
    assert not OPENS_A_RADIO.search(command), f"mark it as not run: {command}"
    # An example may show an error, but only one that the command really gives.
    return (
        f"_done = __import__('subprocess').run(['bash', '-o', 'pipefail', '-c', {command!r}], "
        "capture_output=True, text=True, errors='replace'); "
        f"assert _done.returncode == 0 or (_done.stderr and _done.stderr in {shown!r}), "
        f"{command!r} + ': ' + _done.stderr"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    steps = ["\n" * (line - 1) + source for line, source in examples(page.read_text())]
    script = f"for _step in {steps!r}: exec(compile(_step, {str(page)!r}, 'exec'))"

    result = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env={**os.environ, "MPLBACKEND": "Agg", "QT_QPA_PLATFORM": "offscreen"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )

    assert result.returncode == 0, result.stderr


def test_examples_are_found_unless_exempt():
    text = (
        "```python\nfirst\n```\n<!-- not run: needs a radio -->\n```python\nsecond\n```\n"
        "```console\n$ lorakit demo \\\n  --json\noutput\n$ sudo make install\n```\n"
    )

    (python_line, python), (_, shell) = examples(text)

    assert (python_line, python) == (2, "first\n")
    assert repr("lorakit demo \\\n  --json") in shell


def anchors(page):
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub("`[^`\n]*`", "", BLOCK.sub("", page.read_text()))
    broken = []
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")

    assert broken == []
