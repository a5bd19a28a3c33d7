# SPDX-License-Identifier: GPL-3.0-or-later
find_package(GTest REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(core_tests ${sources})
# GoogleTest's macros are slow to optimise, and the work is done in the library.
target_compile_options(core_tests PRIVATE -O1)
target_link_libraries(core_tests PRIVATE lorakit lorakit_internals GTest::GTest GTest::Main)
add_test(NAME core COMMAND core_tests)
