# SPDX-License-Identifier: GPL-3.0-or-later
import json

import pytest
from station import QUICK, listening, record


@pytest.mark.parametrize("live", [False, True])
def test_a_snippet_fails_again_as_its_frame_did(live, tmp_path, run_json):
    recording = record(tmp_path / "air", [bytes([n]) * 40 for n in range(3)], damaged=[1], utc=1e9)
    if live:
        arguments = ("--snippets", "cut", "--json")
        with listening(tmp_path, recording, *arguments, play="pace=0") as station:
            assert station.process.wait(120) == 0
        failed = station.printed()[1]
    else:
        failed = run_json("decode", recording, *QUICK, "--snippets", "cut")[1]

    [metadata] = (tmp_path / "cut").glob("*.sigmf-meta")
    [again] = run_json("decode", metadata, *QUICK)
    [mark] = json.loads(metadata.read_text())["annotations"]

    assert (again["crc"], again["frequency"]) == ("bad", failed["frequency"])
    assert again["utc"][:22] == failed["utc"][:22]
    assert again["snr"] == pytest.approx(failed["snr"], abs=1)
    assert mark["core:sample_start"] == pytest.approx(again["sample"], abs=2)


def test_the_oldest_make_way_across_runs_and_other_files_stay(tmp_path, run_json):
    recording = record(tmp_path / "air", [bytes([n]) * 40 for n in range(4)], damaged=range(4))
    folder = tmp_path / "cut"
    folder.mkdir()
    (folder / "notes.sigmf-data").write_text("mine")

    for _ in range(2):
        run_json("decode", recording, *QUICK, "--snippets", folder, "--snippets-mb", 1)

    assert sum(one.stat().st_size for one in folder.iterdir()) <= 1e6
    assert sorted(one.stem for one in folder.glob("*-data")) == [
        *(f"failed-00000{number}-sf7" for number in (6, 7, 8)),
        "notes",
    ]
