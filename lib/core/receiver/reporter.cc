// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/reporter.h"

namespace lorakit {

Reason Reporter::reason_for(const Outcome& outcome) const
{
    const Frame& frame = outcome.frame;
    if (outcome.reason == Reason::faint)
        return Reason::faint;
    if (!d_tuning.wants_sf(frame.sf))
        return Reason::sf;
    if (!d_tuning.wants(frame.direction))
        return Reason::direction;
    return d_tuning.wants_sync_word(frame.sync_word, frame.sf) ? outcome.reason : Reason::sync_word;
}

void Reporter::report(const Candidate& candidate)
{
    const Reason reason = reason_for(candidate.outcome);
    const bool is_frame = reason != Reason::faint;
    if (!is_frame)
        d_counters.count(reason);
    if (!is_frame && !d_controls.trace)
        return;
    Report& report = d_reports.emplace_back(Report{reason,
                                                   candidate.outcome.frame,
                                                   is_frame,
                                                   {},
                                                   d_tuning.ppm,
                                                   d_tuning.channel_offset,
                                                   d_now});
    if (d_controls.trace) {
        report.figures = figures_of(candidate.synchronisation);
        report.figures.merge(figures_of(candidate.outcome));
        report.figures["failures"] = candidate.failures;
    }
}

void Reporter::reject(Reason reason, double start, const Synchronisation& found)
{
    d_counters.count(reason);
    if (!d_controls.trace)
        return;
    Frame frame;
    frame.time = d_tuning.seconds_at(std::max(start, 0.0));
    frame.frequency = d_tuning.frequency;
    frame.bw = d_tuning.bw;
    frame.sf = found.sf;
    frame.direction = found.down ? Direction::down : Direction::up;
    d_reports.push_back(
        {reason, frame, false, figures_of(found), d_tuning.ppm, d_tuning.channel_offset, d_now});
}

} // namespace lorakit
