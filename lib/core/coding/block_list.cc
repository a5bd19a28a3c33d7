// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/block_list.h"

#include "coding/rows.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vector_maths.h"

namespace lorakit {
namespace {

constexpr float value_reach = 14; // nats under a column's best value that are worth trying

constexpr double log_no_block = -12; // prior that the symbols are no codeword at all
constexpr double log_no_signal = -4; // prior that the rows hold only noise
constexpr std::size_t most_values_tried = 10;
constexpr std::size_t values_tried[] = {6, most_values_tried, 7, 5,
                                        4}; // by cr, which multiplies the sets

using Columns = std::array<int, 8>;
using DataColumns = std::array<int, 4>;

// Four columns that determine a block, and for each column which of them XOR to it.
struct InformationSet {
    std::array<int, 4> columns;
    int members; // the same, as bits
    std::array<int, 4> others;
    Columns recipes;
};

std::vector<InformationSet> find_information_sets(int cr)
{
    std::vector<InformationSet> sets;
    for (int members = 0; members < 1 << (4 + cr); ++members) {
        if (__builtin_popcount(members) != 4)
            continue;
        InformationSet set{{}, members, {}, {}};
        for (int column = 0, found = 0; column < 4 + cr; ++column)
            (members >> column & 1 ? set.columns[found++] : set.others[column - found]) = column;
        std::array<int, 16> recipe_of_mask{};
        bool independent = true;
        for (int recipe = 1; recipe < 16; ++recipe) {
            int mask = 0;
            for (int i = 0; i < 4; ++i)
                mask ^= (recipe >> i & 1) * column_mask(cr, set.columns[i]);
            independent &= mask != 0;
            recipe_of_mask[mask] = recipe;
        }
        for (int column = 0; column < 4 + cr; ++column)
            set.recipes[column] = recipe_of_mask[column_mask(cr, column)];
        if (independent)
            sets.push_back(set);
    }
    return sets;
}

const std::vector<InformationSet>& information_sets(int cr)
{
    static const std::array sets = {find_information_sets(0), find_information_sets(1),
                                    find_information_sets(2), find_information_sets(3),
                                    find_information_sets(4)};
    return sets[cr];
}

// The likeliest values of one column. Scores and masses are relative to the best of them.
struct Shortlist {
    std::vector<std::pair<float, int>> entries; // score, the column's bits
    float best;
    double listed_mass = 0;
    double other_mass;

    bool holds(int bits) const
    {
        return std::any_of(entries.begin(), entries.end(),
                           [=](const auto& entry) { return entry.second == bits; });
    }
};

Shortlist make_shortlist(const BlockShape& shape, int column, const std::vector<float>& scores)
{
    Shortlist list;
    list.best = kernels().maximum(scores.data(), scores.size());
    float limit = list.best - value_reach;
    for (int value = 0; value < shape.values(); ++value)
        if (scores[value] >= limit)
            list.entries.emplace_back(scores[value], value);
    if (list.entries.empty()) // only if the row holds NaN
        list.entries.emplace_back(list.best, 0);
    const auto kept = std::min(list.entries.size(), values_tried[shape.cr]);
    std::partial_sort(list.entries.begin(), list.entries.begin() + kept, list.entries.end(),
                      std::greater());
    if (kept < list.entries.size())
        limit = std::nextafter(list.entries[kept].first, std::numeric_limits<float>::max());
    list.entries.resize(kept);
    list.other_mass = kernels().sum_exp(scores.data(), scores.size(), list.best, limit);
    for (auto& [score, value] : list.entries) {
        score -= list.best;
        value = column_of_value(shape, column, value);
        list.listed_mass += std::exp(score);
    }
    return list;
}

class Search {
public:
    Search(const BlockShape& shape, const float* likelihoods, double reach)
        : d_shape(shape), d_reach(reach), d_likelihoods(likelihoods),
          d_sets(information_sets(shape.cr))
    {
        std::vector<float> scores;
        for (int column = 0; column < shape.columns(); ++column) {
            likelihoods_by_value(shape, likelihoods + column * shape.chips(), scores);
            d_shortlists[column] = make_shortlist(shape, column, scores);
            d_ceiling += d_shortlists[column].best;
        }
        d_unsearched = unsearched();
        d_floor = d_unsearched - d_ceiling - reach;
        if (d_ceiling < d_unsearched + 2) // rows so flat that a long search would learn nothing
            d_floor = 1;
        for (const auto& set : d_sets)
            search(set);
    }

    BlockList result(std::size_t most)
    {
        const auto kept = std::min(most, d_found.size());
        const auto better = [](const auto& a, const auto& b) { return a.first > b.first; };
        std::nth_element(d_found.begin(), d_found.begin() + kept - 1, d_found.end(), better);
        std::sort(d_found.begin(), d_found.begin() + kept, better);
        const auto single = [](const Shortlist& column) { return column.entries.size() <= 1; };
        BlockList list{{},
                       d_unsearched,
                       d_best == 0 &&
                           std::all_of(d_shortlists.begin(), d_shortlists.end(), single)};
        double dropped = 0;
        for (std::size_t rank = 0; rank < d_found.size(); ++rank) {
            const auto& [score, columns] = d_found[rank];
            if (rank == 0 || (rank < kept && score > d_best - d_reach))
                list.candidates.push_back({d_ceiling + score, nibbles(columns)});
            else
                dropped += vector_maths::exp(float(score - d_best));
        }
        if (dropped > 0)
            list.unlisted = log_add(list.unlisted, d_ceiling + d_best + std::log(dropped));
        return list;
    }

private:
    // A shortlisted value's share in the values of the set's other columns, 16 bits for each. The
    // interleaver and the Gray code are linear, so the shares just XOR.
    std::uint64_t share(const InformationSet& set, int place, int bits) const
    {
        std::uint64_t packed = 0;
        for (int other = 0; other < d_shape.cr; ++other)
            if (const int column = set.others[other]; set.recipes[column] >> place & 1)
                packed |= std::uint64_t(value_of_column(d_shape, column, bits)) << 16 * other;
        return packed;
    }

    void search(const InformationSet& set)
    {
        for (int place = 0; place < 4; ++place) {
            const auto& entries = d_shortlists[set.columns[place]].entries;
            for (std::size_t rank = 0;
                 rank < entries.size() && (rank == 0 || entries[rank].first >= d_floor); ++rank)
                d_shares[place][rank] = share(set, place, entries[rank].second);
        }
        choose<0>(set, 0, 0);
    }

    bool worthless(double score) const { return score < d_floor && !d_found.empty(); }

    template <int place>
    void choose(const InformationSet& set, double score, std::uint64_t others)
    {
        if constexpr (place == 4) {
            for (int other = 0; other < d_shape.cr; ++other, others >>= 16) {
                const int column = set.others[other];
                score += d_likelihoods[(column << d_shape.sf) + d_shape.shift_of(others & 0xFFFF)] -
                         d_shortlists[column].best;
                if (worthless(score))
                    return;
            }
            keep(set, score);
        } else {
            const auto& entries = d_shortlists[set.columns[place]].entries;
            for (std::size_t rank = 0;
                 rank < entries.size() && !worthless(score + entries[rank].first); ++rank) {
                d_chosen[place] = entries[rank].second;
                choose<place + 1>(set, score + entries[rank].first, others ^ d_shares[place][rank]);
            }
        }
    }

    void keep(const InformationSet& set, double score)
    {
        Columns columns{};
        int shortlisted = 0;
        for (int column = 0; column < d_shape.columns(); ++column) {
            for (int place = 0; place < 4; ++place)
                columns[column] ^= (set.recipes[column] >> place & 1) * d_chosen[place];
            shortlisted |= d_shortlists[column].holds(columns[column]) << column;
        }
        // Several sets can reach one block. It belongs to the first of them.
        for (const auto* earlier = d_sets.data(); earlier != &set; ++earlier)
            if ((earlier->members & ~shortlisted) == 0)
                return;
        d_best = std::max(d_best, score);
        d_floor = std::max(d_floor, score - d_reach);
        d_found.push_back({score, {columns[0], columns[1], columns[2], columns[3]}});
    }

    // Blocks with too many columns off their shortlists, taken as if the code were random.
    double unsearched() const
    {
        std::array<double, 9> mass{1}; // by the number of such columns
        for (int column = 0; column < d_shape.columns(); ++column)
            for (int off = column + 1; off >= 0; --off)
                mass[off] = mass[off] * d_shortlists[column].listed_mass +
                            (off ? mass[off - 1] * d_shortlists[column].other_mass : 0);
        double sum = 1e-300;
        for (int off = 0; off <= d_shape.columns(); ++off)
            sum += mass[off] * (off > d_shape.cr ? 1 : d_shape.cr ? std::exp(log_no_block) : 0);
        return log_add(d_ceiling + std::log(sum) - d_shape.rows * d_shape.cr * ln2,
                       log_no_signal + 4 * d_shape.rows * ln2);
    }

    BlockNibbles nibbles(const DataColumns& columns) const
    {
        BlockNibbles rows{};
        for (int row = 0; row < d_shape.rows; ++row)
            for (int bit = 0; bit < 4; ++bit)
                rows[row] |= (columns[bit] >> row & 1) << bit;
        return rows;
    }

    BlockShape d_shape;
    double d_reach;
    const float* d_likelihoods;
    const std::vector<InformationSet>& d_sets;
    std::array<Shortlist, 8> d_shortlists;
    double d_ceiling = 0; // the score of each column's best value; the others are relative to it
    double d_unsearched;
    double d_best = impossible;
    double d_floor; // blocks that score less are not worth listing
    std::array<int, 4> d_chosen{};
    std::array<std::array<std::uint64_t, most_values_tried>, 4> d_shares{};
    std::vector<std::pair<double, DataColumns>> d_found;
};

} // namespace

double BlockList::total() const
{
    double mass = 0;
    for (const auto& candidate : candidates)
        mass += std::exp(candidate.score - candidates[0].score);
    return log_add(candidates[0].score + std::log(mass), unlisted);
}

BlockList list_block(const BlockShape& shape, const float* likelihoods, ListSize size)
{
    return Search(shape, likelihoods, size.reach).result(size.most);
}

} // namespace lorakit
