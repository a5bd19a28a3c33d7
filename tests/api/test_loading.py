# SPDX-License-Identifier: GPL-3.0-or-later
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import gr, lorakit
from gnuradio.lorakit import _core


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
    )


@pytest.fixture
def copy(tmp_path, command):
    """A copy of the built command and package, to be damaged."""
    package = tmp_path / "python/gnuradio/lorakit"
    shutil.copytree(Path(lorakit.__file__).parent, package)
    (tmp_path / "bin").mkdir()
    shutil.copy(command, tmp_path / "bin")
    return package


def test_the_import_is_light():
    result = python("-c", "import sys; from gnuradio import lorakit; print(*sys.modules)")

    assert "gnuradio.lorakit" in result.stdout.split()
    assert not {"numpy", "rich", "gnuradio.gr"} & set(result.stdout.split())


def test_every_listed_name_loads():
    assert all(getattr(lorakit, name) for name in lorakit.__all__)
    assert not hasattr(lorakit, "no_such_name")


def test_the_version_names_gnu_radio_and_the_kernels(run):
    line = run("--version").stdout.splitlines()[0]

    assert line.startswith(f"lorakit {lorakit.__version__} ")
    assert f"GNU Radio {gr.major_version()}.{gr.api_version()}." in line
    assert _core.vector_kernels() in line


def test_another_python_gets_a_sentence(copy, tmp_path):
    with (copy / "_build.py").open("a") as facts:
        facts.write('PYTHON_VERSION = "3.0"\n')

    result = python(tmp_path / "bin/lorakit", "demo")

    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert "built for Python 3.0" in line and sys.executable in line


def test_a_module_that_no_longer_loads_gets_a_sentence(copy, tmp_path):
    next(copy.glob("_core*.so")).write_bytes(b"")

    [line] = python(tmp_path / "bin/lorakit", "demo").stderr.splitlines()

    assert line.endswith("build it again")


def test_only_the_blocks_need_gnu_radio():
    script = (
        "import sys; sys.modules['gnuradio.gr'] = None; from gnuradio import lorakit; "
        "print(lorakit.encode(b'', 125e3).dtype); lorakit.rx"
    )

    result = python("-c", script)

    assert result.stdout == "complex64\n"
    assert "--system-site-packages" in result.stderr.splitlines()[-1]
