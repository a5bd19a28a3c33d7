// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/estimate/pilot_windows.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"

namespace lorakit {
namespace {

constexpr int covariance_chirps = 4;
constexpr int restless_ups = 4; // one alignment fits no more of them

WhiteBeams find_beams(const ChipReader& reader, const Alignment& alignment)
{
    const std::size_t antennas = reader.antennas();
    if (antennas == 1)
        return {{only_antenna(0)}, {only_antenna(0)}};
    const int chips = reader.chips();
    Samples streams(antennas * chips);
    Hermitian covariance(antennas);
    for (int n = 0; n < covariance_chirps; ++n) {
        for (std::size_t antenna = 0; antenna < antennas; ++antenna) {
            Sample* samples = &streams[antenna * chips];
            reader.through(only_antenna(antenna))
                .read(alignment, (ChirpGrid::last_preamble - n) * chips, samples);
            const Sample* chirp = reader.tables().up.data();
            kernels().add_scaled(chirp, -correlate(samples, chirp, chips) / float(chips), samples,
                                 chips);
        }
        add_covariance(streams.data(), chips, 1.0 / covariance_chirps, covariance);
    }
    return whiten(covariance);
}

} // namespace

PilotWindows::PilotWindows(const ChipReader& reader, const PilotFit& pilots)
    : white(find_beams(reader, pilots.tracker.alignment())),
      ups(pilots.motion == Motion::restless ? restless_ups : pilots.ups)
{
    for (const Beam& beam : white.beams)
        readers.push_back(reader.through(beam));
    const int chips = reader.chips();
    all.reserve(ups + 4);
    sync_streams.resize(2 * beams() * chips);
    Samples streams(beams() * chips);
    std::vector<std::vector<float>> seen(beams());
    for (int index = ChirpGrid::last_preamble + 1 - ups; index < 2; ++index) {
        Sample* samples =
            is_sync(count()) ? &sync_streams[(index + 2) * beams() * chips] : streams.data();
        for (int beam = 0; beam < beams(); ++beam)
            readers[beam].read(pilots.tracker.alignment(), index * chips, samples + beam * chips);
        Window& window = all.emplace_back();
        window.read(reader, samples, beams(), 1, index >= 0);
        window.assess_pilot(samples);
        for (int beam = 0; beam < beams(); ++beam)
            seen[beam].push_back(window.noise(beam));
    }
    for (const auto& one : seen)
        noises.push_back({median(one), median(one)});
}

} // namespace lorakit
