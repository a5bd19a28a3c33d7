# SPDX-License-Identifier: GPL-3.0-or-later
import ast
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import lorakit
from gnuradio.lorakit import _core


@pytest.fixture
def receiver():
    return _core.Receiver(_core.ReceiverSettings(rate=250e3))


@pytest.mark.parametrize("misalignment", [0, 1])
def test_push_takes_raw_bytes(receiver, misalignment):
    raw = bytes(misalignment) + lorakit.encode(b"raw", 250e3).tobytes()

    frames = receiver.push(memoryview(raw)[misalignment:]) + receiver.flush()

    assert [frame.payload for frame in frames] == [b"raw"]


@pytest.mark.parametrize(
    "buffer", [bytes(9), np.zeros(4, complex), np.zeros(4, "f4"), np.zeros(8, "c8")[::2]]
)
def test_push_refuses_what_it_would_misread(receiver, buffer):
    with pytest.raises((TypeError, ValueError), match="samples must"):
        receiver.push(buffer)


def test_threads_may_share_a_receiver(receiver):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(receiver.push, [bytes(80_000)] * 40))

    assert receiver.statistics().samples == 400_000


def soft_frame(payload, spc):
    shifts = _core.encode_symbols(payload, _core.TransmitterSettings(sf=7, cr=1, spc=spc))
    frame = _core.Frame(sf=7, cr=1, bw=125e3)
    return _core.SoftFrame(
        frame=frame, length=len(payload), likelihoods=40 * np.eye(128)[shifts] - 20
    )


def test_likelihoods_can_be_edited_in_place():
    soft, other = soft_frame(b"first", spc=False), soft_frame(b"other", spc=False)
    assert _core.decode_hamming(soft, "hard").payload == b"first"

    soft.likelihoods[:] = other.likelihoods

    assert _core.decode_hamming(soft, "hard").payload == b"other"


def test_a_view_of_the_likelihoods_outlives_a_stage():
    soft = soft_frame(b"parity", spc=True)
    view, before = soft.likelihoods, soft.likelihoods.copy()

    _core.decode_spc(soft, "soft")

    assert len(soft.likelihoods) < len(before)
    assert np.array_equal(view, before)


@pytest.mark.parametrize("shape", [(128,), (30, 64), (2, 128)])
def test_likelihoods_of_the_wrong_shape_are_refused(shape):
    soft = soft_frame(b"shape", spc=False)
    soft.likelihoods = np.zeros(shape)

    with pytest.raises(ValueError, match="row"):
        _core.decode_hamming(soft, "joint")


def test_the_stub_lists_what_the_module_holds(root):
    def public(names):
        return {name for name in names if not name.startswith("_")}

    def declared(node):
        return {
            item.target.id if isinstance(item, ast.AnnAssign) else getattr(item, "name", "_")
            for item in node.body
        }

    stub = ast.parse((root / "python/lorakit/_core.pyi").read_text())
    classes = {node.name: node for node in stub.body if isinstance(node, ast.ClassDef)}

    assert public(declared(stub)) == public(dir(_core))
    for name in public(classes):
        inherited = declared(classes["_Stage"]) if name in ("Receiver", "Demodulator") else set()
        assert public(declared(classes[name]) | inherited) == public(dir(getattr(_core, name)))
