# SPDX-License-Identifier: GPL-3.0-or-later
set(PACKAGES_FROM_COMMAND "../python")
configure_file(lorakit.in "${PROJECT_BINARY_DIR}/bin/lorakit" @ONLY)
