// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/estimate/beams.h"
#include "receiver/estimate/window.h"
#include "receiver/synchronise/pilots.h"

namespace lorakit {

// The preamble's last chirps, the sync word's two and the delimiter's two, in each white beam.
struct PilotWindows {
    PilotWindows(const ChipReader& reader, const PilotFit& pilots);

    WhiteBeams white;
    std::vector<ChipReader> readers; // one for each beam
    std::vector<RunningNoise> noises;
    std::vector<Window> all;
    Samples sync_streams; // the chips of the sync word's windows
    int ups;

    int beams() const { return int(readers.size()); }
    int count() const { return int(all.size()); }
    bool is_sync(int step) const { return step == ups || step == ups + 1; }
    Sample gain(int step, int beam, int delay) const
    {
        return all[step].sample({beam, delay}, 0, 1).curve[0];
    }
};

} // namespace lorakit
