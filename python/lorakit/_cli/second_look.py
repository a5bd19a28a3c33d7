# SPDX-License-Identifier: GPL-3.0-or-later
"""What `decode` says when frames may be missing. Most of it is imported only then."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator

from .._recordings import Recording
from .._recordings.playback import Playback, Tuning
from .messages import note

_MOST_TUNINGS = 3


@contextlib.contextmanager
def second_look(
    recording: Recording, playback: Playback, scanned: bool, has_decoded: Callable[[], bool]
) -> Iterator[None]:
    """Wraps the playing of a recording."""
    if not recording.seekable:
        _doubt_sample_type(recording)
        with _watching(playback, scanned, has_decoded):
            yield
        return
    yield
    if has_decoded():
        _doubt_sample_type(recording)
    else:
        said: set[str] = set()
        for tuning in playback.tunings[:_MOST_TUNINGS]:
            for line in _explain(recording, tuning, scanned):
                if line not in said:
                    note(line)
                said.add(line)


def _doubt_sample_type(recording: Recording) -> None:
    """Strong frames survive the wrong type, and would hide that the weak ones are lost."""
    apparent = recording.apparent_format
    if apparent and apparent != recording.format:
        looks = f"looks like {apparent.name}, not {recording.format.name}"
        note(f"{recording.name} {looks}; if frames are missing, try --format {apparent.name}")


@contextlib.contextmanager
def _watching(playback: Playback, scanned: bool, has_decoded: Callable[[], bool]) -> Iterator[None]:
    """A pipe cannot be read again and may never end, so it is looked at as it goes by."""
    from .._diagnosis.silence_watch import SilenceWatch

    [tuning] = playback.tunings
    watch = SilenceWatch(tuning.settings, scanned, note)

    def observe(piece: memoryview) -> None:
        if not has_decoded():
            watch.push(piece, playback.position, playback.receiver)

    def finish() -> None:
        if playback.position and not has_decoded():
            watch.finish(playback.receiver)

    playback.observe = observe
    try:
        yield
    except KeyboardInterrupt:
        finish()
        raise
    finish()


def _explain(recording: Recording, tuning: Tuning, scanned: bool) -> list[str]:
    from .._diagnosis.hints import explain
    from .._diagnosis.sample_type import bytes_to_judge

    raw = None
    if not recording.format_stated:
        judged = bytes_to_judge(recording.read_raw, recording.length_kept, recording.format.size)
        raw = recording.format.name, judged
    first = tuning.captures[0].first
    hints = explain(
        lambda index, count: recording.read(first + index, count),
        sum(capture.length or 0 for capture in tuning.captures),
        tuning.settings,
        tuning.rejections,
        raw=raw,
        scanned=scanned,
    )
    return [line for hint in hints for line in str(hint).splitlines()]
