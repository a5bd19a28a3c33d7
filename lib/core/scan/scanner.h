// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/engine.h"

namespace lorakit {

// An engine that finds its own channels. A search for preambles runs ahead of a band engine, which
// hears the stream up to three seconds late, and so can be given each channel in time.
std::unique_ptr<Engine> make_scanner(const ReceiverSettings& settings, Yield yield);

} // namespace lorakit
