# SPDX-License-Identifier: GPL-3.0-or-later
# Settings that every target shares.

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, RelWithDebInfo or Debug" FORCE)
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER "${CCACHE_PROGRAM}")
endif()

# psabi: on ARM, notes about a change of calling convention in GCC 7.1.
add_compile_options(-Wall -Wextra -Wno-psabi)

if(LORAKIT_SANITIZE)
    add_compile_options(-fsanitize=${LORAKIT_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer -g1)
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=${LORAKIT_SANITIZE})
endif()

# Lets loops vectorise. Not -ffast-math, because the core must see NaN to reject it, and not
# -march=native, because a package must run on other machines.
include(CheckCXXCompilerFlag)
set(LORAKIT_DSP_FLAGS $<$<NOT:$<CONFIG:Debug>>:-O3> -fno-math-errno -fno-trapping-math)
foreach(flag IN ITEMS -fcx-limited-range -fopenmp-simd -fno-semantic-interposition)
    string(MAKE_C_IDENTIFIER "HAVE${flag}" supported)
    check_cxx_compiler_flag(${flag} ${supported})
    if(${supported})
        list(APPEND LORAKIT_DSP_FLAGS ${flag})
    endif()
endforeach()
