# SPDX-License-Identifier: GPL-3.0-or-later
"""A LoRaWAN gateway: Semtech's UDP packet forwarder, version 2."""
