# SPDX-License-Identifier: GPL-3.0-or-later
# The C++ blocks, as gnuradio::gnuradio-lorakit.
include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10 CONFIG)
find_dependency(lorakit CONFIG HINTS "${CMAKE_CURRENT_LIST_DIR}/../lorakit")
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-lorakitTargets.cmake")
