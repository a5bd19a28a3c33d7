// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/frame_search.h"

#include "coding/block_list.h"
#include "coding/doubt.h"
#include "coding/spc.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/work.h"

#include <numeric>
#include <queue>
#include <tuple>
#include <unordered_map>

namespace lorakit {
namespace {

// The CRC can lift a frame by a few nats at most. Its rivals matter further down, but only in the
// last blocks are they likelier than chance to pass.
constexpr ListSize head_list{64, 7.5}, tail_list{512, 14}, glance{16, 3}, best_only{1, 0};
constexpr std::size_t head_width = 384, tail_width = 2048;
constexpr double path_reach = 14; // nats under the best path
constexpr double hopeless_trail =
    5.5; // nats from the best frame to the sum of all: too far for a CRC
constexpr double most_doubt_with_crc = 1.5e-3, most_doubt_without_crc = 1e-3;

// One of the CRC's 16 bits checks parity, which a block's errors often keep.
constexpr double chance_of_passing = 0x1p-15;

// Where the rows are uneven, they sometimes rule out the frame that was sent, and then a long list
// holds some other that passes. These keep such frames under 1 in 10,000 in Rayleigh fading.
constexpr double misled_share = 0.3, lost_caution = 2;

// The same aim for even rows from which another signal was taken. Without this, those are wrong
// just 1 time in 10,000 where half the frames arrive.
constexpr double cleaned_caution = 2;

// The likeliest ways through a run of blocks, best first.
class Beam {
public:
    struct Path {
        double score;
        std::uint16_t syndrome;
        int previous;
        int candidate;
    };

    Beam(const std::vector<BlockList>& lists, const CrcCheck& crc, int first, int end,
         std::size_t width)
        : d_lists(lists), d_first(first), d_steps{{Path{}}}
    {
        for (int block = first; block < end; ++block)
            extend(crc, block, width);
    }

    const std::vector<Path>& paths() const { return d_steps.back(); }

    double log_mass() const
    {
        double mass = 0;
        for (const auto& path : paths())
            mass += std::exp(path.score - paths()[0].score);
        return paths()[0].score + std::log(mass);
    }

    void write(const Layout& layout, int index, Nibbles& nibbles) const
    {
        for (int step = int(d_steps.size()) - 1; step > 0; --step) {
            const Path& path = d_steps[step][index];
            const int block = d_first + step - 1;
            std::copy_n(d_lists[block].candidates[path.candidate].nibbles.begin(),
                        layout.shape(block).rows, nibbles.begin() + layout.first_nibble(block));
            index = path.previous;
        }
    }

private:
    void extend(const CrcCheck& crc, int block, std::size_t width)
    {
        const auto& candidates = d_lists[block].candidates;
        const auto& before = paths();
        std::vector<std::uint16_t> syndromes;
        std::priority_queue<std::tuple<double, int, int>> next;
        const auto offer = [&](std::size_t previous, std::size_t candidate) {
            if (previous < before.size() && candidate < candidates.size())
                next.emplace(before[previous].score + candidates[candidate].score, previous,
                             candidate);
        };
        std::vector<Path> after;
        for (offer(0, 0); !next.empty() && after.size() < width;) {
            const auto [score, previous, candidate] = next.top();
            next.pop();
            if (!after.empty() && score < after[0].score - path_reach)
                break;
            if (previous == 0) {
                syndromes.push_back(crc.syndrome(block, candidates[candidate].nibbles));
                offer(0, candidate + 1);
            }
            offer(previous + 1, candidate);
            const auto syndrome = std::uint16_t(before[previous].syndrome ^ syndromes[candidate]);
            after.push_back({score, syndrome, previous, candidate});
        }
        count_work(8 * after.size());
        d_steps.push_back(std::move(after));
    }

    const std::vector<BlockList>& d_lists;
    int d_first;
    std::vector<std::vector<Path>> d_steps;
};

// Other valid headers stay as doubt; invalid ones are ruled out.
void keep_header(const Header& header, BlockList& list)
{
    std::vector<BlockCandidate> kept;
    for (const auto& candidate : list.candidates) {
        const auto own = parse_header(candidate.nibbles);
        if (own == header)
            kept.push_back(candidate);
        else if (own)
            list.unlisted = log_add(list.unlisted, candidate.score);
    }
    if (kept.empty()) {
        list.unlisted = list.total();
        kept.push_back({list.candidates[0].score - 2 * path_reach, list.candidates[0].nibbles});
    }
    list.candidates = std::move(kept);
}

// Candidates that differ only in their padding are one frame.
void merge_padding(int used_nibbles, BlockList& list)
{
    std::vector<BlockCandidate> kept;
    std::unordered_map<std::uint64_t, std::size_t> places;
    for (const auto& candidate : list.candidates) {
        std::uint64_t used = 0;
        for (int nibble = 0; nibble < used_nibbles; ++nibble)
            used = used << 4 | candidate.nibbles[nibble];
        if (const auto [place, is_new] = places.try_emplace(used, kept.size()); is_new)
            kept.push_back(candidate);
        else
            kept[place->second].score = log_add(kept[place->second].score, candidate.score);
    }
    std::stable_sort(kept.begin(), kept.end(),
                     [](const auto& a, const auto& b) { return a.score > b.score; });
    list.candidates = std::move(kept);
}

// The first of the blocks that hold the CRC and the two bytes before it.
int first_tail_block(const Layout& layout)
{
    int block = layout.block_count() - 1;
    while (block > 0 && layout.first_nibble(block) > layout.nibble_count() - 8)
        --block;
    return block;
}

struct Lists {
    std::vector<BlockList> blocks;
    bool hopeful; // the best frame could be vouched for, so its rivals were sought
};

// Looks further only if a glance leaves the best frame within `useful` nats of all the others.
Lists list_blocks(const Layout& layout, const float* likelihoods, double useful)
{
    const auto list = [&](int block, ListSize size) {
        return list_block(layout.shape(block),
                          likelihoods + (layout.first_symbol(block) << layout.sf), size);
    };
    std::vector<BlockList> lists;
    double trail = 0;
    for (int block = 0; block < layout.block_count(); ++block) {
        lists.push_back(list(block, trail < useful ? glance : best_only));
        trail += lists.back().total() - lists.back().candidates[0].score;
    }
    const bool hopeful = trail < hopeless_trail;
    const int tail = layout.header.has_crc ? first_tail_block(layout) : 0;
    for (int block = 0; block < layout.block_count() && trail < useful; ++block)
        if (!lists[block].complete)
            lists[block] = list(block, hopeful && block >= tail ? tail_list : head_list);
    return {std::move(lists), hopeful};
}

// `caution` multiplies the odds against the frame.
Decoded search_lists(const Layout& layout, const float* likelihoods, const RowQuality& quality,
                     Lists found, double caution)
{
    auto& lists = found.blocks;
    const int blocks = layout.block_count();
    if (!layout.implicit)
        keep_header(layout.header, lists[0]);
    merge_padding(layout.nibble_count() - layout.first_nibble(blocks - 1), lists.back());
    double total = 0;
    for (const auto& list : lists)
        total += list.total();

    const bool has_crc = layout.header.has_crc;
    const CrcCheck crc(layout);
    const int split = first_tail_block(layout);
    const Beam head(lists, crc, 0, split, has_crc && found.hopeful ? head_width : 1);
    const Beam tail(lists, crc, split, blocks, has_crc && found.hopeful ? tail_width : 1);

    std::vector<std::pair<std::uint16_t, int>> heads;
    for (const auto& path : head.paths())
        heads.emplace_back(path.syndrome, heads.size());
    std::sort(heads.begin(), heads.end());

    double best = 0, passing = 0; // as shares of the total
    std::pair<int, int> choice{};
    Decoded decoded{Nibbles(layout.first_nibble(blocks))};
    for (int end = 0; end < int(tail.paths().size()); ++end) {
        const auto& path = tail.paths()[end];
        auto match = std::lower_bound(heads.begin(), heads.end(), std::pair(path.syndrome, 0));
        for (; match != heads.end() && match->first == path.syndrome; ++match) {
            const double share = std::exp(head.paths()[match->second].score + path.score - total);
            passing += share;
            if (share > best || (end == 0 && match->second == 0)) {
                best = share;
                choice = {match->second, end};
            }
        }
    }
    const double unlisted = std::max(-std::expm1(head.log_mass() + tail.log_mass() - total), 0.0);
    double rivals = passing - best + unlisted * (has_crc ? chance_of_passing : 1);
    if (best > rivals) { // worth a closer look
        head.write(layout, choice.first, decoded.nibbles);
        tail.write(layout, choice.second, decoded.nibbles);
        const double blind = (quality.uneven() ? lost_caution : 1) * best *
                             blind_spot_odds(layout, decoded.nibbles, likelihoods, quality);
        rivals += std::max(blind - (passing - best), 0.0);
        if (quality.uneven()) {
            const double lost =
                best * lost_symbol_odds(layout, decoded.nibbles, likelihoods, quality);
            rivals += has_crc ? (misled_share + lost_caution * lost) * chance_of_passing : lost;
        }
    }
    const double confidence = best / (best + caution * rivals + 1e-300);
    if (!(confidence > 0.5))
        choice = {}; // such a pass is chance, and the likeliest frame has fewer errors
    head.write(layout, choice.first, decoded.nibbles);
    tail.write(layout, choice.second, decoded.nibbles);
    decoded.checks = head.paths()[choice.first].syndrome == tail.paths()[choice.second].syndrome;
    decoded.confidence = decoded.checks && confidence > 0 ? std::min(confidence, 1.0) : 0;
    if (decoded.confidence > 1 - (has_crc ? most_doubt_with_crc : most_doubt_without_crc))
        decoded.verdict = has_crc ? Crc::ok : Crc::none;
    return decoded;
}

// Writes what the Hamming code says of each symbol, beyond what that symbol's row already did.
void hamming_advice(const BlockShape& shape, const BlockList& list, const float* rows,
                    float* advice)
{
    constexpr float strongest = 10, damping = 0.8f;
    const int chips = shape.chips();
    const double total = list.total();
    std::fill_n(advice, shape.columns() * chips, 0.0f);
    for (const auto& candidate : list.candidates) {
        const auto shifts = encode_block(shape, candidate.nibbles);
        for (int column = 0; column < shape.columns(); ++column)
            advice[column * chips + shifts[column]] += float(std::exp(candidate.score - total));
    }
    const auto unlisted = float(std::exp(list.unlisted - total) + 1e-4);
    for (int column = 0; column < shape.columns(); ++column, rows += chips, advice += chips) {
        const auto row_total = float(log_sum_exp(rows, chips));
        for (int shift = 0; shift < chips; ++shift) {
            const float prior = std::exp(std::max(rows[shift] - row_total, -60.0f));
            advice[shift] =
                damping * std::min(std::log(advice[shift] / prior + unlisted), strongest);
        }
    }
}

} // namespace

std::vector<float> parity_evidence(const Layout& layout, const Decoded& decoded,
                                   const float* likelihoods, int count)
{
    const auto shifts = encode_nibbles(layout, decoded.nibbles, true);
    std::vector<float> evidence;
    for (int symbol = layout.symbol_count(); symbol < layout.symbol_count() + count; ++symbol)
        evidence.push_back(likelihoods[(std::size_t(symbol) << layout.sf) + shifts[symbol]]);
    return evidence;
}

Decoded search_frame(const Layout& layout, const float* likelihoods, bool mended, bool cleaned)
{
    const RowQuality quality(layout, likelihoods, mended);
    return search_lists(
        layout, likelihoods, quality,
        list_blocks(layout, likelihoods, layout.header.has_crc ? hopeless_trail : 3),
        cleaned && !quality.uneven() ? cleaned_caution : 1);
}

Decoded search_frame_with_spc(const Layout& layout, const float* likelihoods)
{
    constexpr int rounds = 4;
    constexpr double least_parity_evidence = 3; // nats
    constexpr double caution = 10; // each block's evidence is counted again in the others' advice
    const auto shape = layout.shape(1);
    const auto offset = [&](int block) { return layout.first_symbol(block) << layout.sf; };
    const int blocks = layout.block_count();
    std::vector<float> rows(offset(blocks + 1)), advice(rows.size());
    const RowQuality quality(layout, likelihoods, true);
    for (int round = 1;; ++round) {
        for (std::size_t n = 0; n < rows.size(); ++n)
            rows[n] = likelihoods[n] + advice[n];
        count_work(4 * rows.size());
        apply_spc(shape, &rows[offset(1)], blocks - 1, SpcDecoder::soft);
        for (std::size_t n = 0; n < rows.size(); ++n)
            rows[n] -= advice[n];
        const auto lists = list_blocks(layout, rows.data(), 25);
        auto decoded = search_lists(layout, rows.data(), quality, lists, caution);
        // The decoders can talk each other into a frame, so it must also predict what was heard.
        const auto heard = parity_evidence(layout, decoded, likelihoods, shape.columns());
        if (decoded.verdict != Crc::bad &&
            std::accumulate(heard.begin(), heard.end(), 0.0) < least_parity_evidence) {
            decoded.verdict = Crc::bad;
            decoded.confidence = std::min(decoded.confidence, 0.5);
        }
        if (decoded.verdict != Crc::bad || round == rounds)
            return decoded;
        for (int block = 1; block < blocks; ++block)
            hamming_advice(shape, lists.blocks[block], &rows[offset(block)],
                           &advice[offset(block)]);
    }
}

} // namespace lorakit
