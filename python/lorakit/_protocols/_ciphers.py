# SPDX-License-Identifier: GPL-3.0-or-later
"""The ciphers, from the `cryptography` package. Each loads it when it is first used."""

from __future__ import annotations

import functools
from typing import Any


def _aes(key: bytes, counter: bytes | None = None) -> Any:
    from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

    return Cipher(algorithms.AES(key), modes.CTR(counter) if counter else modes.ECB())


def aes_encrypt(key: bytes, blocks: bytes) -> bytes:
    return bytes(_aes(key).encryptor().update(blocks))


def aes_decrypt(key: bytes, blocks: bytes) -> bytes:
    return bytes(_aes(key).decryptor().update(blocks))


def aes_ctr(key: bytes, first_counter: bytes, data: bytes) -> bytes:
    return bytes(_aes(key, first_counter).encryptor().update(data))


def aes_cmac(key: bytes, data: bytes) -> bytes:
    from cryptography.hazmat.primitives import cmac
    from cryptography.hazmat.primitives.ciphers import algorithms

    code = cmac.CMAC(algorithms.AES(key))
    code.update(data)
    return bytes(code.finalize())


def aes_ccm_seal(key: bytes, nonce: bytes, data: bytes, tag_bytes: int) -> bytes:
    from cryptography.hazmat.primitives.ciphers.aead import AESCCM

    return bytes(AESCCM(key, tag_bytes).encrypt(nonce, data, None))


def aes_ccm_open(key: bytes, nonce: bytes, sealed: bytes, tag_bytes: int) -> bytes | None:
    from cryptography.exceptions import InvalidTag
    from cryptography.hazmat.primitives.ciphers.aead import AESCCM

    try:
        return bytes(AESCCM(key, tag_bytes).decrypt(nonce, sealed, None))
    except InvalidTag:
        return None


def sha256(data: bytes) -> bytes:
    import hashlib

    return hashlib.sha256(data).digest()


def hmac_sha256(key: bytes, data: bytes) -> bytes:
    import hmac

    return hmac.digest(key, data, "sha256")


@functools.lru_cache(256)
def x25519(private_key: bytes, public_key: bytes) -> bytes | None:
    """None for a public key of low order, whose secret anybody knows."""
    from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

    try:
        peer = X25519PublicKey.from_public_bytes(public_key)
        return bytes(X25519PrivateKey.from_private_bytes(private_key).exchange(peer))
    except ValueError:
        return None


def is_ed25519_signed(public_key: bytes, signature: bytes, data: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(public_key).verify(signature, data)
    except (InvalidSignature, ValueError):
        return False
    return True
