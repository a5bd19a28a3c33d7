// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/synchronise/preamble_run.h"

namespace lorakit {

// The beam in which a detected preamble stands highest over all else that the antennas hear. Its
// output has the preamble's mean power at an antenna.
Beam steer_at(const ChipReader& reader, const Detection& detection);

} // namespace lorakit
