# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import lorakit
from gnuradio.lorakit import _core, coding
from gnuradio.lorakit.coding import Block, Layout

PAYLOAD = bytes(range(7, 250, 11))
LAYOUTS = [
    Layout(sf, len(PAYLOAD), cr, crc=cr != 2, implicit=cr == 3, ldro=sf > 10)
    for sf, cr in itertools.product([5, 6, 7, 12], range(5))
] + [Layout(6, len(PAYLOAD), implicit=True, sx127x=True)]
BLOCK = Block(sf=7, rows=7, cr=3)


def symbols_by_steps(payload, layout):
    nibbles, symbols = coding.frame_encode(payload, layout), []
    for block in layout.blocks:
        codewords = coding.hamming_encode(nibbles[block.nibbles], block)
        symbols += coding.gray_encode(coding.interleave(codewords, block), block).tolist()
    return np.array(symbols)


def hard_decoder(likelihoods, block):
    words = coding.gray_decode(likelihoods.argmax(axis=1), block)
    return coding.hamming_decode(coding.deinterleave(words, block), block)


def rows_of(symbols, sf, height=20.0):
    rows = np.zeros((len(symbols), 2**sf))
    rows[np.arange(len(symbols)), symbols] = height
    return rows


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_the_steps_give_the_transmitters_symbols_and_take_them_back(layout):
    fields = {name: getattr(layout, name) for name in ("sf", "cr", "crc", "implicit", "sx127x")}
    settings = _core.TransmitterSettings(ldro="on" if layout.ldro else "off", spc=True, **fields)
    sent = _core.encode_symbols(PAYLOAD, settings)
    symbols = symbols_by_steps(PAYLOAD, layout)
    parity = coding.spc_encode(symbols[8:], layout.blocks[-1])
    rows = rows_of(symbols, layout.sf)
    nibbles = np.concatenate([hard_decoder(rows[one.symbols], one) for one in layout.blocks])

    assert [*symbols, *parity] == sent == coding.encode(PAYLOAD, layout, spc=True).tolist()
    assert coding.frame_decode(nibbles, layout) == (PAYLOAD, "ok" if layout.crc else "none")


def test_whitening_and_the_crc_follow_the_air_interface():
    assert coding.whiten(bytes(8)).hex() == "fffefcf8f0e1c285"
    assert coding.whiten(coding.whiten(PAYLOAD)) == PAYLOAD
    # With two zeros appended it is CRC-16/XMODEM, whose check value is published.
    assert coding.crc(b"123456789\0\0") == 0x31C3


def test_a_header_comes_back_unless_a_bit_is_wrong():
    nibbles = coding.header_encode(0xA5, cr=3, crc=False)

    assert nibbles[:3].tolist() == [0xA, 0x5, 3 << 1]
    assert coding.header_decode(nibbles) == (0xA5, 3, False)
    assert coding.header_decode(nibbles ^ [0, 4, 0, 0, 0]) is None


def test_the_interleaver_is_diagonal():
    words = coding.interleave([0, 0, 0x7F, 0, 0, 0, 0], BLOCK)

    assert words.tolist() == [1 << (2 - column) % 7 for column in range(7)]


def test_neighbouring_symbols_differ_in_one_bit():
    words = coding.gray_decode(np.arange(128), BLOCK)

    assert {int(word).bit_count() for word in words ^ np.roll(words, 1)} == {1}


def test_a_wrong_nibble_fails_the_crc():
    layout = Layout(7, len(PAYLOAD))
    for place in (5, layout.nibble_count - 1):
        nibbles = coding.frame_encode(PAYLOAD, layout)
        nibbles[place] ^= 1
        assert coding.frame_decode(nibbles, layout)[1] == "bad"


def test_both_hamming_decoders_mend_a_wrong_symbol():
    nibbles = [1, 8, 15, 0, 6, 11, 3]
    symbols = coding.gray_encode(
        coding.interleave(coding.hamming_encode(nibbles, BLOCK), BLOCK), BLOCK
    )
    rows = rows_of(symbols, 7)
    rows[2, (symbols[2] + 43) % 128] = 22
    bits = coding.bit_likelihoods(rows, BLOCK)

    assert bits.shape == (7, 7)
    assert hard_decoder(rows, BLOCK).tolist() == nibbles
    assert coding.hamming_decode_soft(bits, BLOCK).tolist() == nibbles


@pytest.mark.parametrize("decoder", ["soft", "erasure"])
def test_the_parity_block_mends_a_wrong_symbol(decoder):
    symbols = np.random.default_rng(1).integers(128, size=21)
    rows = rows_of([*symbols, *coding.spc_encode(symbols, BLOCK)], 7).astype(np.float32)
    rows[9, (symbols[9] + 43) % 128] = 22
    before = rows.copy()

    assert (coding.spc_decode(rows, BLOCK, decoder).argmax(axis=1) == symbols).all()
    assert (rows == before).all()


def test_a_decoder_of_ones_own_takes_the_place_of_ours():
    samples = lorakit.encode(PAYLOAD, 250e3, cr=4, spc=True)
    demodulator = _core.Demodulator(_core.ReceiverSettings(rate=250e3))
    (soft,) = demodulator.push(samples) + demodulator.flush()
    rows = len(soft.likelihoods)
    own, ours = coding.decode(soft, hard_decoder), coding.decode(soft, "hard")

    assert (
        (own.payload, own.crc, own.spc) == (ours.payload, ours.crc, True) == (PAYLOAD, "ok", True)
    )
    assert coding.decode(soft, lambda rows, block: [0] * block.rows).crc == "bad"
    assert (len(soft.likelihoods), soft.frame.payload) == (rows, b"")
    with pytest.raises(ValueError, match="the decoder's nibbles must be 5 in number, not 1"):
        coding.decode(soft, lambda rows, block: [0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Block(13, 13, 1), "sf"),
        (lambda: Block(7, 8, 1), "rows"),
        (lambda: Layout(7, 256), "length"),
        (lambda: Layout(7, 1, cr=5), "cr"),
        (lambda: Layout(7, 1, sx127x=True), "sx127x"),
        (lambda: coding.encode(b"ab", Layout(7, 3)), "must be 3 in number"),
        (lambda: coding.whiten("text"), "data"),
        (lambda: coding.header_decode([1, 2]), "5 or more"),
        (lambda: coding.frame_decode([0] * 6, Layout(7, 3)), "15 or more"),
        (lambda: coding.hamming_encode([16], BLOCK), "0 to 15"),
        (lambda: coding.hamming_decode([0.5], BLOCK), "whole numbers"),
        (lambda: coding.interleave([0] * 6, BLOCK), "7 in number"),
        (lambda: coding.gray_decode([-1], BLOCK), "0 to 127"),
        (lambda: coding.bit_likelihoods(np.zeros((7, 64)), BLOCK), "7 rows of 128"),
        (lambda: coding.hamming_decode_soft(np.full((1, 7), np.nan), BLOCK), "finite"),
        (lambda: coding.spc_encode([0] * 8, BLOCK), "whole blocks"),
        (lambda: coding.spc_decode(np.zeros((7, 128)), BLOCK), "2 or more"),
        (lambda: coding.spc_decode(np.zeros((14, 128)), BLOCK, "best"), "erasure"),
        (lambda: coding.decode(None), "soft=True"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
