// SPDX-License-Identifier: GPL-3.0-or-later
//
// A SoapySDR device, "driver=lorakit_test", that plays a recording and keeps what is sent.
// Its arguments, with positions and counts in samples, and lists separated by "/":
//
//   play=FILE           cf32 to receive, with as many antennas interleaved as the stream has
//   then=WHAT           after it: "zeros" (the default), "loop", or "timeouts"
//   pace=X              times real time; 0, the default, is as fast as it is read
//   overflow=AT:COUNT   lose COUNT samples at AT, and report it
//   timeouts=AT:COUNT   COUNT reads at AT time out
//   remove=AT           unplugged: reads and writes fail from AT on
//   plug=FILE           it is plugged in while this file exists
//   rate=HZ, center=HZ  what it really runs at, whatever is asked for
//   epoch=NS            the clock at the first sample
//   late=1              the first burst comes too late for its time
//   status=CODE         what readStreamStatus reports of a burst, before its end
//   sent=FILE           cf32 that was transmitted
//   log=FILE            the calls that it got, as a JSON object a line
//
// These say what kind of device it is. soapy_plugin.py has them for real radios.
//
//   absent=1, tx=0, duplex=0, correction=0, agc=0, key=NAME, channels=N, mtu=SAMPLES
//   rates=LOW:HIGH      the rates on offer
//   decimates=HZ        in their place, this clock over whole numbers, as UHD lists them
//   free_clock=1        but it runs at any rate
//   gains=NAME:MAX:STEP, tx_gains=...   the stages
//   amp_from=RX:TX      an overall gain above this switches on the stage AMP
//   native=TYPE:SCALE   CS8 or CS16, which it offers beside CF32
//   clock=WHAT          "exact" (the default), "none", "doubled" like SoapyRTLSDR 0.3.3,
//                       or "stream" like SoapyLMS7, which needs the receiver's rate
//   events=WHAT         "acks" (the default), "underflows" whenever it is idle, or "none"
//   queue=SAMPLES       these go out first, and stopping cancels what has not left

#include "soapy_plugin.h"

#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <filesystem>
#include <thread>

namespace {

using namespace test_device;
using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using SoapySDR::Stream;

bool is_plugged_in(const Kwargs& args)
{
    return !args.count("absent") &&
           (!args.count("plug") || std::filesystem::exists(args.at("plug")));
}

std::vector<Sample> load(const string& path)
{
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<Sample> samples(file ? size_t(file.tellg()) / sizeof(Sample) : 0);
    file.seekg(0).read(reinterpret_cast<char*>(samples.data()), samples.size() * sizeof(Sample));
    return samples;
}

class TestDevice : public FrontEnd {
public:
    using FrontEnd::FrontEnd;

    bool hasHardwareTime(const string&) const override { return d_clock != "none"; }
    long long getHardwareTime(const string&) const override
    {
        if (d_clock == "stream" && !d_has_rx_rate)
            throw std::runtime_error("sample rate unset");
        return time_ns(d_position);
    }

    string getNativeStreamFormat(int way, size_t n, double& scale) const override
    {
        if (d_native.empty())
            return Device::getNativeStreamFormat(way, n, scale);
        scale = std::stod(d_native[1]);
        return d_native[0];
    }
    std::vector<string> getStreamFormats(int, size_t) const override
    {
        return {SOAPY_SDR_CF32, d_native.empty() ? SOAPY_SDR_CF64 : d_native[0]};
    }
    Stream* setupStream(int way, const string& format, const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32 && (d_native.empty() || format != d_native[0]))
            throw std::runtime_error("no such format");
        if (way == SOAPY_SDR_RX) {
            d_antennas = channels.size();
            d_format = format;
            d_scale = format == SOAPY_SDR_CF32 ? 1 : std::stod(d_native[1]);
        }
        return reinterpret_cast<Stream*>(&d_handles[way]);
    }
    size_t getStreamMTU(Stream*) const override { return d_mtu; }
    int activateStream(Stream* stream, int flags, long long time, size_t) override
    {
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        if (is_rx(stream) && d_antennas > 1 && d_clock == "exact" && !timed)
            throw std::runtime_error("several channels that start now would not be aligned");
        if (timed && time <= getHardwareTime(""))
            return SOAPY_SDR_TIME_ERROR;
        d_due = Clock::now();
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        if (!is_rx(stream) && d_args.count("queue") && d_args.count("sent")) {
            const double early = std::chrono::duration<double>(d_taken_at - Clock::now()).count();
            const double unsent = std::max(0.0, early * d_rate + number("queue", 0));
            const size_t sent = std::max(0.0, d_written - d_written % d_mtu - unsent);
            std::filesystem::resize_file(arg("sent"), sent * sizeof(Sample));
        }
        return 0;
    }
    void closeStream(Stream*) override { log("\"call\": \"close\""); }

    int readStream(Stream*, void* const* out, size_t most, int& flags, long long& time,
                   long wait) override
    {
        if (const int fault = read_fault(wait))
            return fault;
        const long long count = std::min<long long>(std::min(most, d_mtu), until_next_fault());
        for (size_t antenna = 0; antenna < d_antennas; ++antenna)
            if (d_format == SOAPY_SDR_CS8)
                play(static_cast<int8_t*>(out[antenna]), antenna, count);
            else if (d_format == SOAPY_SDR_CS16)
                play(static_cast<int16_t*>(out[antenna]), antenna, count);
            else
                play(static_cast<float*>(out[antenna]), antenna, count);
        flags = d_clock == "none" ? 0 : SOAPY_SDR_HAS_TIME;
        time = time_ns(d_clock == "doubled" ? 2 * d_position : d_position.load());
        pass(count);
        d_position += count;
        return count;
    }

    // Like a real driver, it takes only part of a long write, and its first write times out.
    int writeStream(Stream*, const void* const* in, size_t most, int& flags, long long time,
                    long) override
    {
        if (d_written >= d_removed_at)
            return SOAPY_SDR_STREAM_ERROR;
        if (!d_has_timed_out.exchange(true))
            return SOAPY_SDR_TIMEOUT;
        const size_t count = std::min(most, d_mtu);
        const bool ends = count == most && (flags & SOAPY_SDR_END_BURST);
        if (!d_is_late)
            d_sent.write(static_cast<const char*>(in[0]), count * sizeof(Sample)).flush();
        log("\"call\": \"write\", \"count\": " + std::to_string(count) +
            ", \"time_ns\": " + (flags & SOAPY_SDR_HAS_TIME ? std::to_string(time) : "null") +
            ", \"end\": " + (ends ? "true" : "false"));
        d_written += count;
        d_taken_at = std::max(d_taken_at, Clock::now()) + span(count);
        if (d_is_late) // UHD tells of each packet
            d_events.push_back(SOAPY_SDR_TIME_ERROR);
        else if (ends && d_args.count("status"))
            d_events.push_back(number("status", 0));
        if (ends && d_event_kind == "acks" && !d_is_late)
            d_events.push_back(0);
        d_is_late &= !ends;
        return count;
    }

    int readStreamStatus(Stream*, size_t&, int& flags, long long&, long wait_us) override
    {
        flags = 0;
        if (d_event_kind == "none")
            return SOAPY_SDR_NOT_SUPPORTED;
        if (d_event_kind == "underflows" && Clock::now() > std::max(d_taken_at, d_idle_at)) {
            d_idle_at = Clock::now() + std::chrono::milliseconds(100);
            return SOAPY_SDR_UNDERFLOW;
        }
        if (d_events.empty())
            return time_out(wait_us);
        const int code = d_events.front();
        d_events.pop_front();
        flags = code == 0 ? SOAPY_SDR_END_BURST : 0;
        return code;
    }

private:
    bool is_rx(Stream* stream) const
    {
        return static_cast<void*>(stream) == &d_handles[SOAPY_SDR_RX];
    }

    template <class Number>
    void play(Number* out, size_t antenna, long long count) const
    {
        const size_t length = d_recording.size() / d_antennas;
        const bool loops = d_then == "loop" && length;
        for (size_t at = d_position; count--; ++at) {
            at = loops && at >= length ? at % length : at;
            const Sample sample = at < length ? d_recording[at * d_antennas + antenna] : Sample();
            for (const float value : {sample.real() * d_scale, sample.imag() * d_scale})
                *out++ =
                    d_scale == 1 ? value : std::clamp(std::round(value), -d_scale, d_scale - 1);
        }
    }

    std::chrono::nanoseconds span(double sample_count) const
    {
        return std::chrono::nanoseconds(std::llround(sample_count * 1e9 / d_rate));
    }

    long long time_ns(long long position) const
    {
        return d_epoch_ns + std::llround(position * 1e9L / d_rate);
    }

    static int time_out(long wait_us)
    {
        std::this_thread::sleep_for(std::chrono::microseconds(wait_us));
        return SOAPY_SDR_TIMEOUT;
    }

    int read_fault(long wait_us)
    {
        if (d_position >= d_removed_at || !is_plugged_in(d_args))
            return SOAPY_SDR_STREAM_ERROR;
        if (d_then == "timeouts" && d_position * d_antennas >= d_recording.size())
            return time_out(wait_us);
        if (!d_timeouts.empty() && d_position >= d_timeouts.front().first) {
            if (--d_timeouts.front().second == 0)
                d_timeouts.pop_front();
            return time_out(wait_us);
        }
        if (d_overflows.empty() || d_position < d_overflows.front().first)
            return 0;
        // A loss that the clock vouches for takes no time, so a test can leap by an hour.
        if (d_clock != "exact")
            pass(d_overflows.front().second);
        d_position += d_overflows.front().second;
        d_overflows.pop_front();
        return SOAPY_SDR_OVERFLOW;
    }

    long long until_next_fault() const
    {
        long long next = d_removed_at;
        for (const Pairs* faults : {&d_overflows, &d_timeouts})
            if (!faults->empty())
                next = std::min(next, faults->front().first);
        return next - d_position;
    }

    void pass(long long sample_count)
    {
        if (d_pace == 0)
            return;
        d_due += span(sample_count / d_pace);
        std::this_thread::sleep_until(d_due);
    }

    const std::vector<Sample> d_recording = load(arg("play"));
    const string d_then = arg("then", "zeros");
    const string d_clock = arg("clock", "exact");
    const double d_pace = number("pace", 0);
    const long long d_epoch_ns = std::stoll(arg("epoch", "0"));
    const long long d_removed_at = number("remove", 1e18);
    Pairs d_overflows = parse_pairs(arg("overflow"));
    Pairs d_timeouts = parse_pairs(arg("timeouts"));
    std::ofstream d_sent{arg("sent"), std::ios::binary};
    const std::vector<string> d_native = split(arg("native"), ':');
    const string d_event_kind = arg("events", d_clock == "none" ? "none" : "acks");
    const size_t d_mtu = number("mtu", 4096);
    char d_handles[2] = {};
    string d_format;
    float d_scale = 1;
    size_t d_antennas = 1;
    bool d_is_late = d_args.count("late");
    std::deque<int> d_events;
    std::atomic<long long> d_position{0}, d_written{0};
    std::atomic<bool> d_has_timed_out{false};
    Clock::time_point d_due, d_taken_at, d_idle_at;
};

SoapySDR::KwargsList find_devices(const Kwargs& args)
{
    return is_plugged_in(args) ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList();
}

SoapySDR::Device* make_device(const Kwargs& args)
{
    if (!is_plugged_in(args))
        throw std::runtime_error("no test device found");
    return new TestDevice(args);
}

const SoapySDR::Registry registration("lorakit_test", find_devices, make_device,
                                      SOAPY_SDR_ABI_VERSION);

} // namespace
