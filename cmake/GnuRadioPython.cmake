# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
set(PYTHON_EXECUTABLE "${Python3_EXECUTABLE}")
find_package(pybind11 CONFIG REQUIRED)
find_package(Gnuradio 3.10 REQUIRED)
