# SPDX-License-Identifier: GPL-3.0-or-later
# Our blocks derive from GNU Radio's, so both sets of bindings must share pybind11's table of
# types. pybind11 names that table after its own layout, the compiler and the C++ library. Under
# another name the module would build, and then fail at import with "unknown base type".

find_package(pybind11 CONFIG REQUIRED)

function(our_internals name)
    set(folder "${PROJECT_BINARY_DIR}/CMakeFiles/pybind11-internals")
    file(WRITE "${folder}.cc" "#include <pybind11/pybind11.h>\n"
                              "const char* name = PYBIND11_INTERNALS_ID;\n")
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    try_compile(PYBIND11_COMPILES "${folder}" "${folder}.cc"
        CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${pybind11_INCLUDE_DIR};${Python3_INCLUDE_DIRS}"
        COMPILE_DEFINITIONS -fno-lto OUTPUT_VARIABLE log COPY_FILE "${folder}.a")
    if(NOT PYBIND11_COMPILES)
        message(FATAL_ERROR "pybind11 ${pybind11_VERSION} does not compile:\n${log}")
    endif()
    file(STRINGS "${folder}.a" lines REGEX "__pybind11_internals_v")
    string(REGEX MATCH "__pybind11_internals_v[0-9A-Za-z_]+__" found "${lines}")
    set(${name} "${found}" PARENT_SCOPE)
endfunction()

if(NOT PYBIND11_PROBED STREQUAL "${pybind11_DIR} ${pybind11_VERSION}")
    our_internals(ours)
    set(PYBIND11_INTERNALS "${ours}" CACHE INTERNAL "")
    set(PYBIND11_PROBED "${pybind11_DIR} ${pybind11_VERSION}" CACHE INTERNAL "")
endif()

if(GNURADIO_INTERNALS AND NOT GNURADIO_INTERNALS STREQUAL PYBIND11_INTERNALS)
    set(parts "^__pybind11_internals_(v[0-9]+)(_gcc|_clang)(_libstdcpp)(_cxxabi1[0-9]+)__$")
    string(REGEX REPLACE "${parts}" "\\1\\3" ours "${PYBIND11_INTERNALS}")
    string(REGEX REPLACE "${parts}" "\\1\\3" theirs "${GNURADIO_INTERNALS}")
    if(NOT ours STREQUAL theirs)
        message(FATAL_ERROR "pybind11 ${pybind11_VERSION} in ${pybind11_DIR} does not match the \
one that built GNU Radio (${PYBIND11_INTERNALS} against ${GNURADIO_INTERNALS}). Install pybind11 \
from where GNU Radio came (on Debian or Ubuntu, pybind11-dev, not PyPI's), and name its folder \
with -Dpybind11_DIR=PATH.")
    endif()
    # Only the compiler differs, and GCC and Clang share one ABI: take GNU Radio's name.
    string(REGEX MATCH "${parts}" ignored "${GNURADIO_INTERNALS}")
    set(PYBIND11_NAMING PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_2}"
                        PYBIND11_BUILD_ABI="${CMAKE_MATCH_4}")
endif()
