# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of `analysis.sites`. docs/planning.md explains the model."""
