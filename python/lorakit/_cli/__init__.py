# SPDX-License-Identifier: GPL-3.0-or-later
"""The `lorakit` command: `main`, the options that subcommands share, and one module for each."""
