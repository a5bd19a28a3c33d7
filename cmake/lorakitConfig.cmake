# SPDX-License-Identifier: GPL-3.0-or-later
# The core, as lorakit::lorakit. It needs no GNU Radio.
include("${CMAKE_CURRENT_LIST_DIR}/lorakitTargets.cmake")
