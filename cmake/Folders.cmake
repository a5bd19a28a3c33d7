# SPDX-License-Identifier: GPL-3.0-or-later
# Where things are installed. Each part finds the others by a relative path, so any prefix works
# without ldconfig or LD_LIBRARY_PATH, and can be moved.

include(GNUInstallDirs)

# A folder under the prefix that the interpreter already searches, or else the usual one.
function(choose_python_dir result)
    set(${result} "lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/site-packages"
        PARENT_SCOPE)
    foreach(site IN LISTS PYTHON_SITES)
        file(RELATIVE_PATH folder "${CMAKE_INSTALL_PREFIX}" "${site}")
        if(folder MATCHES "^lib(64)?/")
            set(${result} "${folder}" PARENT_SCOPE)
            return()
        endif()
    endforeach()
endfunction()

# The path between two installed folders, either of which may be absolute.
function(installed_path_between result from to)
    get_filename_component(from "${from}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    get_filename_component(to "${to}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    file(RELATIVE_PATH path "${from}" "${to}")
    set(${result} "${path}" PARENT_SCOPE)
endfunction()

if(SKBUILD) # a wheel, whose root is site-packages
    set(LORAKIT_PACKAGE_DIR "gnuradio/lorakit")
    set(LORAKIT_LIBRARY_DIR "${LORAKIT_PACKAGE_DIR}")
    set(LORAKIT_COMMAND_DIR "${SKBUILD_SCRIPTS_DIR}")
    set(LORAKIT_DATA_DIR "${SKBUILD_DATA_DIR}/share")
else()
    if(NOT LORAKIT_PYTHON_DIR)
        choose_python_dir(LORAKIT_PYTHON_DIR)
    endif()
    set(LORAKIT_PACKAGE_DIR "${LORAKIT_PYTHON_DIR}/gnuradio/lorakit")
    set(LORAKIT_LIBRARY_DIR "${CMAKE_INSTALL_LIBDIR}")
    set(LORAKIT_COMMAND_DIR "${CMAKE_INSTALL_BINDIR}")
    set(LORAKIT_DATA_DIR "${CMAKE_INSTALL_DATADIR}")
endif()
set(LORAKIT_GRC_DIR "${LORAKIT_DATA_DIR}/gnuradio/grc/blocks")

installed_path_between(libraries "${LORAKIT_PACKAGE_DIR}" "${LORAKIT_LIBRARY_DIR}")
set(LORAKIT_MODULE_RPATH "$ORIGIN/${libraries}")
set(CMAKE_INSTALL_RPATH "$ORIGIN")
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # for a GNU Radio outside the system's folders
