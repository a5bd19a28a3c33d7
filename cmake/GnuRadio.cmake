# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio by way of the interpreter that imports it, which is often not the first on
# PATH, so that the libraries, Python and pybind11 all belong together.

# Sets `facts` to the JSON of probe.py as the given command runs it, or to nothing.
function(probe facts)
    execute_process(COMMAND ${ARGN} "${PROJECT_SOURCE_DIR}/cmake/probe.py"
                    OUTPUT_VARIABLE output ERROR_QUIET)
    string(REGEX MATCH "lorakit-probe ([^\n]*)" ignored "${output}")
    set(${facts} "${CMAKE_MATCH_1}" PARENT_SCOPE)
endfunction()

function(search_for_interpreter found)
    string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
    foreach(folder IN LISTS folders)
        if(EXISTS "${folder}/python3")
            probe(facts "${folder}/python3")
            if(facts)
                # The interpreter itself, not a version manager's wrapper.
                execute_process(COMMAND "${folder}/python3" -c "import sys; print(sys.executable)"
                                OUTPUT_VARIABLE python OUTPUT_STRIP_TRAILING_WHITESPACE)
                set(${found} "${python}" PARENT_SCOPE)
                return()
            endif()
        endif()
    endforeach()
endfunction()

# pip and build hide installed packages, through PYTHONPATH or a throwaway environment.
function(probe_past_isolation facts)
    probe(found "${Python3_EXECUTABLE}" -E)
    if(NOT found)
        file(REAL_PATH "${Python3_EXECUTABLE}" base)
        probe(found "${base}" -E)
    endif()
    set(${facts} "${found}" PARENT_SCOPE)
endfunction()

function(refuse_interpreter)
    search_for_interpreter(other)
    if(SKBUILD)
        set(remedy "Use the pip of GNU Radio's own Python (on Debian, /usr/bin/python3 -m venv \
--system-site-packages), with --no-build-isolation if GNU Radio is found through PYTHONPATH.")
    elseif(other)
        set(remedy "${other} can: configure with -DPython3_EXECUTABLE=${other}")
    else()
        set(remedy "Install GNU Radio 3.10 (on Debian or Ubuntu, gnuradio-dev), or activate the \
environment that has it.")
    endif()
    message(FATAL_ERROR "${Python3_EXECUTABLE} cannot import GNU Radio. ${remedy}")
endfunction()

if(NOT Python3_EXECUTABLE AND PYTHON_EXECUTABLE) # the spelling of other GNU Radio modules
    set(Python3_EXECUTABLE "${PYTHON_EXECUTABLE}")
endif()
if(NOT Python3_EXECUTABLE)
    search_for_interpreter(Python3_EXECUTABLE)
endif()
if(NOT Python3_EXECUTABLE)
    message(FATAL_ERROR "No python3 on PATH imports GNU Radio. Install GNU Radio 3.10 (on Debian \
or Ubuntu, gnuradio-dev), or name its interpreter with -DPython3_EXECUTABLE=PATH. \
-DLORAKIT_CORE_ONLY=ON builds the C++ core without it.")
endif()
set(Python3_EXECUTABLE "${Python3_EXECUTABLE}" CACHE FILEPATH "The Python that imports GNU Radio")

probe(facts "${Python3_EXECUTABLE}")
if(NOT facts AND SKBUILD)
    probe_past_isolation(facts)
endif()
if(NOT facts)
    refuse_interpreter()
endif()
string(JSON GNURADIO_PREFIX GET "${facts}" prefix)
string(JSON GNURADIO_BINDINGS GET "${facts}" bindings)
string(JSON GNURADIO_INTERNALS GET "${facts}" internals)
string(JSON GNURADIO_GRC_PATH GET "${facts}" grc_path)
string(JSON PYTHON_SITES GET "${facts}" sites)
list(APPEND CMAKE_PREFIX_PATH "${GNURADIO_PREFIX}")

# A GNU Radio from conda or a source build looks in its own prefix. Debian's looks in /usr/local.
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND NOT GNURADIO_PREFIX STREQUAL "/usr")
    set(CMAKE_INSTALL_PREFIX "${GNURADIO_PREFIX}" CACHE PATH "Where to install" FORCE)
endif()

find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
include(Pybind11)

# Otherwise GNU Radio looks for Boost.Test, and for a Python of its own choosing.
set(ENABLE_TESTING OFF CACHE INTERNAL "")
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW) # find Boost by its own config file, without a warning
endif()
find_package(Gnuradio 3.10 CONFIG REQUIRED)
