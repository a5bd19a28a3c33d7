# SPDX-License-Identifier: GPL-3.0-or-later

# The build tree holds an importable package: links to the sources, so that an edit to Python
# needs no build, beside the extension modules. It has no gnuradio/__init__.py, which would
# hide the rest of GNU Radio.
set(package "${PROJECT_BINARY_DIR}/python/gnuradio/lorakit")
file(MAKE_DIRECTORY "${package}")
file(GLOB old_entries "${package}/*")
foreach(entry IN LISTS old_entries)
    if(IS_SYMLINK "${entry}" AND NOT EXISTS "${entry}")
        file(REMOVE "${entry}")
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/lorakit" lorakit/*)
list(REMOVE_ITEM entries __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/lorakit/${entry}" "${package}/${entry}" SYMBOLIC)
endforeach()

configure_file(_build.py.in "${package}/_build.py" @ONLY)
install(FILES "${package}/_build.py" DESTINATION "${LORAKIT_PACKAGE_DIR}")
install(DIRECTORY lorakit/ DESTINATION "${LORAKIT_PACKAGE_DIR}" PATTERN __pycache__ EXCLUDE)

# For scripts/env and scripts/test: a python3 that is GNU Radio's. Not a link, which would lose
# a virtual environment.
file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/bin/python3"
     CONTENT "#!/bin/sh\nexec '${Python3_EXECUTABLE}' \"$@\"\n"
     FILE_PERMISSIONS OWNER_WRITE OWNER_READ GROUP_READ WORLD_READ
                      OWNER_EXECUTE GROUP_EXECUTE WORLD_EXECUTE)

# All that the command needs: the target that scripts/run builds.
add_custom_target(modules)

function(add_extension name prefix)
    file(GLOB sources CONFIGURE_DEPENDS bindings/${prefix}*.cc)
    if(NOT sources)
        return()
    endif()
    pybind11_add_module(${name} MODULE NO_EXTRAS ${sources})
    # Bindings take most of the build's time and none of the receiver's.
    target_compile_options(${name} PRIVATE -O1)
    target_compile_definitions(${name} PRIVATE ${PYBIND11_NAMING})
    target_link_libraries(${name} PRIVATE ${ARGN})
    set_target_properties(${name} PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${package}" INSTALL_RPATH "${LORAKIT_MODULE_RPATH}")
    add_dependencies(modules ${name})
    install(TARGETS ${name} LIBRARY DESTINATION "${LORAKIT_PACKAGE_DIR}")
endfunction()

add_extension(_core core lorakit lorakit_internals)
add_extension(_coding coding lorakit lorakit_internals)
add_extension(_simulation simulation lorakit lorakit_internals)
add_extension(_native_blocks blocks lorakit gnuradio-lorakit)
add_extension(_waterfall waterfall lorakit lorakit_internals)
