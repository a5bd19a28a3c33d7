# SPDX-License-Identifier: GPL-3.0-or-later
"""Find out what a recording holds: for `--scan`, `inspect`, and the hints when nothing decodes.

spectrogram -> noise_floor -> bursts    where there is energy, from power alone
scan                                    receivers opened on those bursts
survey (period, implicit)               a second try at what did not decode
hints (glance, advice), report          what to tell the user
"""
