// Draws one batch at a time: its errors and coins, then its trajectories, then its rows or counts. Only batches.cpp
// includes it.
#pragma once

#include <cmath>
#include <cstring>
#include <numeric>

#include "shots/batches.hpp"
#include "shots/chance.hpp"
#include "shots/coins.hpp"

namespace zx::shots {

class BatchSampler {
   public:
    // The trajectories of a batch are simulated in parts that need at most about `part_bytes`.
    BatchSampler(SimulationContext& context, const CoinTosser& coins, double part_bytes, Team& team)
        : context_(context),
          block_(context.graph.entry()->block),
          coins_(coins),
          team_(team),
          simulator_(context, team),
          branches_(context.graph.entry()->rest != nullptr),
          simulates_(branches_ || !block_.steps.empty()),
          words_(block_.row_words()),
          strip_(std::max<std::size_t>(kStripWords / std::max(words_, 1), 1)),
          part_shots_(std::max(part_bytes / std::max(context.costs.trajectory_bytes, 1.0), kLeastPartShots)),
          rows_(strip_ * words_ + 1, team),
          own_(team),
          starts_(team),
          dealt_(team) {}

    // Calls sink.add(outputs, shots) for the shots that are not rejected.
    template <class Sink>
    void count(std::int64_t shots, Random random, Sink& sink) {
        const int words = block_.deferred.first_word;
        Histogram<std::int64_t> starts(words, team_);
        const bool each_shot = !context_.costs.few_histories;
        if (each_shot) {
            for_each_shot(shots, random, [&](const Word* row) {
                if (any_set(block_.rejects, row)) return;
                if (simulates_) starts.add(row, 1);
                else sink.add(row + block_.control_words, 1);
            });
        } else {
            starts.add(block_.initial.data(), shots);
        }
        simulate(starts, words, each_shot, random, [&](const Ensemble& leaves, std::span<const std::int64_t>) {
            for (std::size_t at = 0; at < leaves.size(); ++at) sink.add(leaves.row(at), leaves.trajectories[at].shots);
        });
    }

    void list(std::int64_t shots, Random random, std::span<const OutputArray> arrays, std::size_t first_row) {
        std::size_t shot = first_row;
        const auto write = [&](const Word* outputs) { store(outputs, arrays, shot++, first_row + shots); };
        if (!simulates_)
            return for_each_shot(shots, random, [&](const Word* row) { write(row + block_.control_words); });

        // Shots that agree in their control bits share a start, and each keeps its own outputs apart. Before a branch
        // the outputs are what later blocks need, so shots must agree in those too.
        const int agreed = branches_ ? block_.deferred.first_word : block_.control_words;
        const int own = block_.deferred.first_word - agreed, words = context_.graph.output_words();
        Histogram<std::int64_t> starts(agreed, team_);
        starts_.resize(shots);
        own_.resize(shots * own);
        std::size_t at = 0;
        for_each_shot(shots, random, [&](const Word* row) {
            starts_[at] = starts.add(row, 1);
            for (int word = 0; word < own; ++word) own_[at * own + word] = row[agreed + word];
            ++at;
        });

        CountedVector<Word> leaf_rows(team_);
        std::uint32_t leaf_count = 0;
        dealt_.clear();
        dealt_.reserve(shots);
        Random shuffling(random.next());
        simulate(starts, agreed, true, random, [&](Ensemble& leaves, std::span<const std::int64_t> counts) {
            deal(leaves, counts, leaf_count, shuffling);
            leaf_count += leaves.size();
            if (leaf_rows.empty()) leaf_rows = std::move(leaves.rows);
            else leaf_rows.insert(leaf_rows.end(), leaves.rows.begin(), leaves.rows.end());
        });

        CountedVector<std::int64_t>& next = starts.amounts;  // for each start, its next place in `dealt_`
        std::exclusive_scan(next.begin(), next.end(), next.begin(), std::int64_t{0});
        std::vector<Word> outputs(words + 1);
        for (at = 0; at < starts_.size(); ++at) {
            const Word* const leaf = leaf_rows.data() + std::size_t{dealt_[next[starts_[at]]++]} * words;
            for (int word = 0; word < own; ++word) outputs[word] = leaf[word] ^ own_[at * own + word];
            write(own ? outputs.data() : leaf);
        }
    }

   private:
    // Errors strike rows at random, so a strip of them stays in the first cache.
    static constexpr std::size_t kStripWords = 2048;
    static constexpr double kLeastPartShots = 1024;

    template <class Visit>
    void for_each_shot(std::int64_t shots, Random& random, Visit&& visit) {
        const bool settles = !block_.deferred.effects.empty();
        for (std::int64_t done = 0; done < shots; done += strip_) {
            team_.poll();
            const std::size_t count = std::min<std::int64_t>(strip_, shots - done), total = count * words_;
            std::ranges::copy(block_.initial, rows_.begin());
            for (std::size_t filled = words_; filled < total; filled *= 2)
                std::copy_n(rows_.begin(), std::min(filled, total - filled), rows_.begin() + filled);
            if (context_.rule.exploration == Exploration::Shots) block_.noise.add(rows_.data(), count, random);
            coins_.toss(rows_.data(), count, random);
            for (std::size_t at = 0; at < count; ++at) {
                Word* const row = rows_.data() + at * words_;
                if (settles) block_.deferred.settle(row);
                visit(row);
            }
        }
    }

    // Makes trajectories of the starts, in order, and gives each part's leaves to `consume`, with the shots of each of
    // its origins. A trajectory's key does not depend on the parts, so neither do its leaves.
    void simulate(const Histogram<std::int64_t>& starts, int agreed, bool has_errors, Random& random,
                  const std::function<void(Ensemble&, std::span<const std::int64_t>)>& consume) {
        const ShotCosts& costs = context_.costs;
        const double most_leaves = std::exp2(costs.history_bits);
        Ensemble part(words_, team_);
        CountedVector<std::int64_t> counts(team_);
        double shots_in_part = 0;
        const auto finish_part = [&] {
            Ensemble leaves = simulator_.run(std::exchange(part, part.sibling(words_)), has_errors);
            consume(leaves, counts);
            counts.clear();
            shots_in_part = 0;
        };
        std::vector<Word> row(words_);
        for (std::uint32_t start = 0; start < starts.rows.size(); ++start) {
            std::copy_n(starts.rows[start], agreed, row.begin());
            for (std::int64_t left = starts.amounts[start]; left > 0;) {
                const std::int64_t shots = left > kLargestBatch ? left : std::min(left, costs.most_shots_together);
                if (part.size() && std::min(shots_in_part + shots, most_leaves) > part_shots_) finish_part();
                part.add({shots, 1, random.next(), 0, std::uint32_t(part.size())}, row.data());
                counts.push_back(shots);
                shots_in_part += shots;
                left -= shots;
            }
        }
        if (part.size()) finish_part();
    }

    // Adds to `dealt_` a leaf for each shot, origin by origin. The leaves are numbered from `first_leaf`.
    void deal(const Ensemble& leaves, std::span<const std::int64_t> counts, std::uint32_t first_leaf, Random& random) {
        const auto shots_of = [&](const auto& keyed) { return leaves.trajectories[keyed.second].shots; };
        // A counting sort, after which the leaves of an origin are order[bounds[origin] .. bounds[origin + 1]).
        CountedVector<std::uint32_t> bounds(counts.size() + 2, team_);
        for (const Trajectory& leaf : leaves.trajectories) ++bounds[leaf.origin + 2];
        std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
        CountedVector<std::pair<Word, std::uint32_t>> order(leaves.size(), team_);
        for (std::uint32_t at = 0; at < leaves.size(); ++at)
            order[bounds[leaves.trajectories[at].origin + 1]++] = {leaves.trajectories[at].key, at};

        std::size_t first_place = dealt_.size();
        dealt_.resize(std::accumulate(counts.begin(), counts.end(), first_place));
        for (std::size_t origin = 0; origin < counts.size(); first_place += counts[origin++]) {
            // The keys give an order that does not depend on the threads. The commonest leaf is put everywhere, and
            // only the others take random places.
            const auto first = order.begin() + bounds[origin], last = order.begin() + bounds[origin + 1];
            std::sort(first, last);
            std::iter_swap(first, std::ranges::max_element(first, last, {}, shots_of));
            std::uint32_t* const places = dealt_.data() + first_place;
            Word filled = shots_of(*first);
            std::fill_n(places, filled, first_leaf + first->second);
            for (auto leaf = first + 1; leaf != last; ++leaf)
                for (std::int64_t left = shots_of(*leaf); left > 0; --left, ++filled) {
                    Word word = random.next();
                    places[filled] = first_leaf + leaf->second;
                    std::swap(places[filled], places[take_below(filled + 1, word)]);
                }
        }
    }

    // Whole words run over into the next rows, which are written later, so only the last rows need care.
    static void store(const Word* outputs, std::span<const OutputArray> arrays, std::size_t row, std::size_t end) {
        for (const auto& [bytes, row_bytes, first_word] : arrays) {
            std::uint8_t* const to = bytes + row * row_bytes;
            if (row + sizeof(Word) >= end)
                std::copy_n(reinterpret_cast<const std::uint8_t*>(outputs + first_word), row_bytes, to);
            else
                for (std::size_t at = 0; at < row_bytes; at += sizeof(Word))
                    std::memcpy(to + at, outputs + first_word + at / sizeof(Word), sizeof(Word));
        }
    }

    SimulationContext& context_;
    const BasicBlock& block_;
    const CoinTosser& coins_;
    Team& team_;
    TrajectorySimulator simulator_;
    const bool branches_, simulates_;
    const int words_;
    const std::size_t strip_;
    const double part_shots_;
    CountedVector<Word> rows_, own_;               // a strip's rows; each shot's own outputs
    CountedVector<std::uint32_t> starts_, dealt_;  // each shot's start; the leaves for the shots of each start in turn
};

}  // namespace zx::shots
