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

if(NOT GNURADIO_INTERNALS OR GNURADIO_INTERNALS STREQUAL PYBIND11_INTERNALS)
    return()
endif()

set(parts "^__pybind11_internals_(v[0-9]+)(.*)__$")
string(REGEX REPLACE "${parts}" "\\1" our_layout "${PYBIND11_INTERNALS}")
string(REGEX REPLACE "${parts}" "\\1" their_layout "${GNURADIO_INTERNALS}")
if(NOT our_layout STREQUAL their_layout)
    message(FATAL_ERROR "pybind11 ${pybind11_VERSION} in ${pybind11_DIR} does not match the one \
that built GNU Radio: its internals are ${our_layout}, not ${their_layout}. Install pybind11 from \
where GNU Radio came (on Debian or Ubuntu, pybind11-dev, not PyPI's), and name its folder with \
-Dpybind11_DIR=PATH.")
endif()

# The rest of the name differs with the compiler's version, and conda-forge blanks it. GCC and
# Clang share one ABI, and another C++ library would not link with GNU Radio: so take its name.
string(REGEX REPLACE "${parts}" "\\2" suffix "${GNURADIO_INTERNALS}")
set(PYBIND11_NAMING PYBIND11_COMPILER_TYPE="${suffix}" PYBIND11_STDLIB="" PYBIND11_BUILD_ABI="")
