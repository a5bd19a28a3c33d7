# SPDX-License-Identifier: GPL-3.0-or-later
"""scripts/run, on a stand-in project that builds in no time."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(stand-in NONE)
set(ignored ${Python3_EXECUTABLE})
add_custom_target(modules COMMAND sh ${PROJECT_SOURCE_DIR}/lib/build.sh)
"""
BUILD = """
echo chatter; cat; echo once >> builds; mkdir -p bin python
printf '#!/bin/sh\\necho %s "$@"; cat' > bin/lorakit; chmod +x bin/lorakit
"""


@pytest.fixture
def checkout(root, tmp_path):
    folder = tmp_path / "a checkout"
    shutil.copytree(root / "scripts", folder / "scripts")
    with (folder / "scripts/packages.sh").open("a") as packages:
        packages.write("install_packages() { :; }\n")
    for name in ("cmake", "include", "lib", "apps", "python/lorakit/_cli"):
        (folder / name).mkdir(parents=True)
    (folder / "CMakeLists.txt").write_text(PROJECT)
    (folder / "lib/build.sh").write_text(BUILD % "first")
    return folder


def run(checkout, python=sys.executable):
    return subprocess.run(
        [checkout / "scripts/run", "two words"],
        env={**os.environ, "LORAKIT_BUILD_DIR": "", "LORAKIT_PYTHON": python},
        cwd="/",
        input="samples",
        capture_output=True,
        text=True,
    )


def builds(checkout):
    return len((checkout / "build/builds").read_text().split())


def test_runs_started_together_build_once_and_keep_their_streams(checkout):
    with ThreadPoolExecutor(3) as pool:
        outputs = [result.stdout for result in pool.map(run, [checkout] * 3)]

    assert outputs == ["first two words\nsamples"] * 3
    assert run(checkout).stderr == ""
    assert builds(checkout) == 1


def test_a_changed_source_is_built_and_a_broken_one_never_runs_the_old_build(checkout):
    run(checkout)

    (checkout / "lib/build.sh").write_text("exit 1")
    for _ in range(2):
        broken = run(checkout)
        assert (broken.returncode, broken.stdout) == (1, "")

    (checkout / "lib/build.sh").write_text(BUILD % "second")
    assert run(checkout).stdout.startswith("second")


def test_an_update_that_needs_more_packages_gets_them_once(checkout):
    run(checkout)
    with (checkout / "scripts/packages.sh").open("a") as packages:
        packages.write('install_packages() { say "installing $1"; }\n')

    assert "installing product" in run(checkout).stderr
    (checkout / "lib/build.sh").write_text(BUILD % "second")
    assert "installing" not in run(checkout).stderr


def test_a_moved_checkout_builds_from_its_own_sources(checkout):
    run(checkout)

    moved = checkout.rename(checkout.with_name("moved"))

    assert run(moved).stdout.startswith("first")
    assert builds(moved) == 2


def test_a_python_without_gnu_radio_gets_a_sentence(checkout):
    result = run(checkout, python="/bin/false")

    assert result.returncode == 1
    assert result.stderr == "lorakit: LORAKIT_PYTHON is /bin/false, which cannot import GNU Radio\n"
