# SPDX-License-Identifier: GPL-3.0-or-later
"""The nodes and devices that were heard, and what is wrong with them."""

from .nodes import Nodes

__all__ = ["Nodes"]
