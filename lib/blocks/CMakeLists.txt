# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-lorakit SHARED ${sources})
add_library(gnuradio::gnuradio-lorakit ALIAS gnuradio-lorakit)
target_link_libraries(gnuradio-lorakit PUBLIC gnuradio::gnuradio-runtime lorakit)

# One translation unit, because GNU Radio's headers take longer to compile than the blocks do.
set_target_properties(gnuradio-lorakit PROPERTIES
    UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 CXX_VISIBILITY_PRESET hidden)
# The blocks only hand samples to the core.
target_compile_options(gnuradio-lorakit PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
