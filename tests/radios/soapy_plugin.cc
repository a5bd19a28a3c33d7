// SPDX-License-Identifier: GPL-3.0-or-later
//
// A SoapySDR device, "driver=lorakit_test", that plays a recording and keeps what is sent.
// Its arguments, with positions and counts in samples, and lists separated by "/":
//
//   play=FILE           cf32 to receive
//   then=WHAT           after it: "zeros" (the default), "loop", or "timeouts"
//   pace=X              times real time; 0, the default, is as fast as it is read
//   overflow=AT:COUNT   lose COUNT samples at AT, and report it
//   timeouts=AT:COUNT   COUNT reads at AT time out
//   remove=AT           unplugged: reads and writes fail from AT on
//   rates=LOW:HIGH      the rates on offer
//   rate=HZ, center=HZ  what it really runs at, whatever is asked for
//   clock=WHAT          "exact" (the default), "none", or "doubled" like SoapyRTLSDR 0.3.3
//   epoch=NS            the clock at the first sample
//   absent=1, tx=0, duplex=0, correction=0, key=NAME   what kind of device it is, if any
//   status=CODE         what readStreamStatus reports of a burst, in place of its end
//   sent=FILE           cf32 that was transmitted
//   log=FILE            the calls that it got, as a JSON object a line

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <deque>
#include <fstream>
#include <mutex>
#include <sstream>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using Pairs = std::deque<std::pair<long long, long long>>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;
using std::size_t;
using std::string;

constexpr size_t mtu = 4096;

Pairs parse_pairs(const string& text)
{
    Pairs pairs;
    std::istringstream stream(text);
    for (string item; std::getline(stream, item, '/');)
        pairs.emplace_back(std::stod(item), std::stod(item.substr(item.find(':') + 1)));
    return pairs;
}

std::vector<Sample> load(const string& path)
{
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<Sample> samples(file ? size_t(file.tellg()) / sizeof(Sample) : 0);
    file.seekg(0).read(reinterpret_cast<char*>(samples.data()), samples.size() * sizeof(Sample));
    return samples;
}

class TestDevice : public SoapySDR::Device {
public:
    explicit TestDevice(const Kwargs& args) : d_args(args) {}

    string getDriverKey() const override { return arg("key", "lorakit_test"); }
    size_t getNumChannels(int way) const override { return way == SOAPY_SDR_RX || has("tx"); }
    bool getFullDuplex(int, size_t) const override { return has("duplex"); }

    std::vector<string> listAntennas(int, size_t) const override { return {"RX", "TX/RX"}; }
    void setAntenna(int way, size_t, const string& name) override { set("antenna", way, name); }

    std::vector<string> listGains(int, size_t) const override { return {"TUNER"}; }
    SoapySDR::Range getGainRange(int, size_t, const string&) const override { return {0, 50}; }
    bool hasGainMode(int way, size_t) const override { return way == SOAPY_SDR_RX; }
    void setGainMode(int way, size_t, bool automatic) override { set("agc", way, automatic); }
    double getGain(int way, size_t, const string&) const override { return d_gain[way]; }
    void setGain(int way, size_t, const string&, double gain) override
    {
        set("gain", way, d_gain[way] = gain);
    }

    // As in SoapyRTLSDR, the correction is a component of the frequency.
    std::vector<string> listFrequencies(int, size_t) const override
    {
        return has("correction") ? std::vector<string>{"RF", "CORR"} : std::vector<string>{"RF"};
    }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const string& name) const override
    {
        return {name == "RF" ? SoapySDR::Range(24e6, 1764e6) : SoapySDR::Range(0, 0)};
    }
    void setFrequency(int way, size_t, const string& name, double value, const Kwargs&) override
    {
        if (name == "RF")
            set("center", way, d_center[way] = number("center", value));
        else
            set("ppm", way, d_ppm = std::abs(value) < 1000 ? int(value) : 0);
    }
    double getFrequency(int way, size_t, const string& name) const override
    {
        return name == "RF" ? d_center[way] : d_ppm;
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        SoapySDR::RangeList ranges;
        for (auto [low, high] : parse_pairs(arg("rates", "1e4:2e7")))
            ranges.emplace_back(low, high);
        return ranges;
    }
    void setSampleRate(int way, size_t, double rate) override
    {
        set("rate", way, d_rate = number("rate", rate));
    }
    double getSampleRate(int, size_t) const override { return d_rate; }

    SoapySDR::ArgInfoList getSettingInfo() const override
    {
        SoapySDR::ArgInfo bias_tee;
        bias_tee.key = "biastee";
        return {bias_tee};
    }
    void writeSetting(const string& key, const string& value) override
    {
        set(key, SOAPY_SDR_RX, value);
    }

    bool hasHardwareTime(const string&) const override { return d_clock != "none"; }
    long long getHardwareTime(const string&) const override { return time_ns(d_position); }

    std::vector<string> getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    Stream* setupStream(int way, const string& format, const std::vector<size_t>&,
                        const Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::runtime_error("only CF32");
        return reinterpret_cast<Stream*>(&d_gain[way]);
    }
    size_t getStreamMTU(Stream*) const override { return mtu; }
    int activateStream(Stream*, int, long long, size_t) override
    {
        d_due = Clock::now();
        return 0;
    }
    int deactivateStream(Stream*, int, long long) override { return 0; }
    void closeStream(Stream*) override { log("\"call\": \"close\""); }

    int readStream(Stream*, void* const* out, size_t most, int& flags, long long& time,
                   long wait) override
    {
        if (const int fault = read_fault(wait))
            return fault;
        const long long count = std::min<long long>(std::min(most, mtu), until_next_fault());
        const bool loops = d_then == "loop" && !d_recording.empty();
        for (long long n = 0; n < count; ++n) {
            const size_t at = loops ? (d_position + n) % d_recording.size() : d_position + n;
            static_cast<Sample*>(out[0])[n] = at < d_recording.size() ? d_recording[at] : Sample();
        }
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
        const size_t count = std::min(most, mtu);
        const bool ends = count == most && (flags & SOAPY_SDR_END_BURST);
        d_sent.write(static_cast<const char*>(in[0]), count * sizeof(Sample)).flush();
        log("\"call\": \"write\", \"count\": " + std::to_string(count) +
            ", \"time_ns\": " + (flags & SOAPY_SDR_HAS_TIME ? std::to_string(time) : "null") +
            ", \"end\": " + (ends ? "true" : "false"));
        d_written += count;
        d_unreported_bursts += ends;
        return count;
    }

    int readStreamStatus(Stream*, size_t&, int& flags, long long&, long wait_us) override
    {
        if (d_clock == "none")
            return SOAPY_SDR_NOT_SUPPORTED;
        if (d_unreported_bursts == 0)
            return time_out(wait_us);
        --d_unreported_bursts;
        flags = SOAPY_SDR_END_BURST;
        return number("status", 0);
    }

private:
    string arg(const string& key, const string& otherwise = "") const
    {
        return d_args.count(key) ? d_args.at(key) : otherwise;
    }
    double number(const string& key, double otherwise) const
    {
        return d_args.count(key) ? std::stod(d_args.at(key)) : otherwise;
    }
    bool has(const string& key) const { return arg(key) != "0"; }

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
        if (d_position >= d_removed_at)
            return SOAPY_SDR_STREAM_ERROR;
        if (d_then == "timeouts" && size_t(d_position) >= d_recording.size())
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
        d_due += std::chrono::nanoseconds(std::llround(sample_count * 1e9 / d_rate / d_pace));
        std::this_thread::sleep_until(d_due);
    }

    template <class Value>
    void set(const string& name, int way, const Value& value)
    {
        std::ostringstream text;
        text.precision(15);
        text << "\"call\": \"" << (way == SOAPY_SDR_RX ? "rx_" : "tx_") << name
             << "\", \"value\": \"" << value << '"';
        log(text.str());
    }

    void log(const string& members)
    {
        const std::lock_guard lock(d_log_mutex);
        d_log << '{' << members << '}' << std::endl;
    }

    const Kwargs d_args;
    const std::vector<Sample> d_recording = load(arg("play"));
    const string d_then = arg("then", "zeros");
    const string d_clock = arg("clock", "exact");
    const double d_pace = number("pace", 0);
    const long long d_epoch_ns = std::stoll(arg("epoch", "0"));
    const long long d_removed_at = number("remove", 1e18);
    Pairs d_overflows = parse_pairs(arg("overflow"));
    Pairs d_timeouts = parse_pairs(arg("timeouts"));
    std::ofstream d_sent{arg("sent"), std::ios::binary};
    std::ofstream d_log{arg("log")};
    std::mutex d_log_mutex;
    double d_rate = 1e6, d_ppm = 0, d_center[2] = {}, d_gain[2] = {};
    std::atomic<long long> d_position{0}, d_written{0}, d_unreported_bursts{0};
    std::atomic<bool> d_has_timed_out{false};
    Clock::time_point d_due;
};

SoapySDR::KwargsList find_devices(const Kwargs& args)
{
    return args.count("absent") ? SoapySDR::KwargsList() : SoapySDR::KwargsList{args};
}

SoapySDR::Device* make_device(const Kwargs& args)
{
    if (args.count("absent"))
        throw std::runtime_error("no test device found");
    return new TestDevice(args);
}

const SoapySDR::Registry registration("lorakit_test", find_devices, make_device,
                                      SOAPY_SDR_ABI_VERSION);

} // namespace
