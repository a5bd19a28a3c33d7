# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the command starts, however it was installed."""


def launch() -> int:
    from ._cli.main import main

    return main()
