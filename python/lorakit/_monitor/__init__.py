# SPDX-License-Identifier: GPL-3.0-or-later
"""The outputs of a receiver that is left running. Each is imported only when it is asked for."""
