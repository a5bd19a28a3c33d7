// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/synchronise/preamble_run.h"

namespace lorakit {

// A preamble that drifts through several bins, as a satellite's or a warming crystal's does: the
// line through the windows' spectra that holds the most power. Nothing, if a level one is as good.
std::optional<Alignment> find_sweep(const ChipReader& reader, const Detection& detection);

} // namespace lorakit
