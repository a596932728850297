#include "shots/batches.hpp"

#include <cmath>
#include <cstring>
#include <numeric>

#include "shots/chance.hpp"
#include "shots/coins.hpp"

namespace zx::shots {
namespace {

constexpr std::size_t kStripWords = 2048;  // errors strike rows at random, so a strip of them stays in the first cache
constexpr int kFewDraws = 24;
constexpr std::size_t kBatchesAThread = 4;  // with fewer, threads share each batch instead

int output_words(const Branches& branches) { return words_for(branches.question.outputs()); }

Crowd one_group(const Block& block, std::int64_t count, Word key) {
    Crowd crowd{block.row_words(), {}, {}, {}};
    crowd.add({count, 1, key, 0, 0}, block.initial.data());
    return crowd;
}

// One thread's room for a batch.
class Runner {
   public:
    Runner(const Branches& branches, Mode mode, std::size_t memory, Team& team, int helpers)
        : branches_(branches),
          block_(branches.first()->block),
          mode_(mode),
          team_(team),
          walker_(branches, mode, memory, team, helpers),
          walks_(!block_.steps.empty() || branches.first()->rest),
          words_(block_.row_words()),
          strip_(std::max<std::size_t>(kStripWords / std::max(words_, 1), 1)),
          coins_(block_.coins, words_),
          rows_(strip_ * words_ + 1) {}

    void count(std::int64_t shots, Random random, Tally<std::int64_t>& tally) {
        const auto add = [&](const Crowd& leaves) {
            for (std::size_t at = 0; at < leaves.size(); ++at) tally.add(leaves.row(at), leaves.groups[at].count);
        };
        if (few_histories(branches_)) return add(walker_.run(one_group(block_, shots, random.next()), false));
        Tally<std::int64_t> alike(block_.relays.first_word);
        for_each_shot(shots, random, [&](const Word* row) {
            if (any_set(block_.rejects, row)) return;
            if (walks_) alike.add(row, 1);
            else tally.add(row + block_.control_words, 1);
        });
        if (walks_) add(walker_.run(groups_of(alike, block_.relays.first_word, random), true));
    }

    void list(std::int64_t shots, Random random, std::span<const Destination> destinations, std::size_t first_row) {
        std::size_t shot = first_row;
        const auto write = [&](const Word* outputs) { store(outputs, destinations, shot++, first_row + shots); };
        if (!walks_) return for_each_shot(shots, random, [&](const Word* row) { write(row + block_.control_words); });

        // Before a branch the outputs are what later blocks need, so shots must agree in those too.
        const int agreed = branches_.first()->rest ? block_.relays.first_word : block_.control_words;
        const int own = block_.relays.first_word - agreed;
        Tally<std::int64_t> alike(agreed);
        origins_.resize(shots), own_.resize(shots * own);
        std::size_t at = 0;
        for_each_shot(shots, random, [&](const Word* row) {
            const std::uint32_t origin = origins_[at] = alike.rows.number(row);
            if (origin == alike.amounts.size()) alike.amounts.push_back(0);
            ++alike.amounts[origin];
            for (int word = 0; word < own; ++word) own_[at * own + word] = row[agreed + word];
            ++at;
        });
        const Crowd leaves = walker_.run(groups_of(alike, agreed, random), true);
        std::vector<std::uint32_t> next = deal(leaves, alike.amounts, random);
        std::vector<Word> outputs(leaves.words + 1);
        for (at = 0; at < origins_.size(); ++at) {
            const Word* const leaf = leaves.row(dealt_[next[origins_[at]]++]);
            for (int word = 0; word < own; ++word) outputs[word] = leaf[word] ^ own_[at * own + word];
            write(own ? outputs.data() : leaf);
        }
    }

   private:
    template <class Visit>
    void for_each_shot(std::int64_t shots, Random& random, Visit&& visit) {
        const bool relayed = !block_.relays.effects.empty();
        for (std::int64_t done = 0; done < shots; done += strip_) {
            team_.poll();
            const std::size_t count = std::min<std::int64_t>(strip_, shots - done), total = count * words_;
            std::ranges::copy(block_.initial, rows_.begin());
            for (std::size_t filled = words_; filled < total; filled *= 2)
                std::copy_n(rows_.begin(), std::min(filled, total - filled), rows_.begin() + filled);
            if (mode_ == Mode::Shots) block_.noise.add(rows_.data(), count, random);
            coins_.toss(rows_.data(), count, random);
            for (std::size_t at = 0; at < count; ++at) {
                Word* const row = rows_.data() + at * words_;
                if (relayed) block_.relays.settle(row);
                visit(row);
            }
        }
    }

    Crowd groups_of(const Tally<std::int64_t>& alike, int agreed, Random& random) const {
        Crowd crowd{words_, {}, std::vector<Word>(alike.amounts.size() * words_), {}};
        for (std::uint32_t at = 0; at < alike.amounts.size(); ++at) {
            crowd.groups.push_back({alike.amounts[at], 1, random.next(), 0, at});
            std::copy_n(alike.rows[at], agreed, crowd.row(at));
        }
        return crowd;
    }

    // Fills `dealt_` with a leaf for each shot, origin by origin, and gives where each origin starts.
    std::vector<std::uint32_t> deal(const Crowd& leaves, const std::vector<std::int64_t>& counts, Random& random) {
        std::vector<std::uint32_t> starts(counts.size() + 1), bounds(counts.size() + 2);
        for (const Group& leaf : leaves.groups) ++bounds[leaf.origin + 2];
        std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
        std::vector<std::pair<Word, std::uint32_t>> order(leaves.size());
        for (std::uint32_t at = 0; at < leaves.size(); ++at)
            order[bounds[leaves.groups[at].origin + 1]++] = {leaves.groups[at].key, at};
        dealt_.resize(origins_.size());
        for (std::size_t origin = 0; origin < counts.size(); ++origin) {
            // The keys give an order that does not depend on the threads. The commonest leaf is put everywhere, and
            // only the others take random places.
            const auto first = order.begin() + bounds[origin], last = order.begin() + bounds[origin + 1];
            std::sort(first, last);
            std::iter_swap(first, std::ranges::max_element(first, last, {}, [&](const auto& leaf) {
                               return leaves.groups[leaf.second].count;
                           }));
            std::uint32_t* const places = dealt_.data() + starts[origin];
            Word filled = leaves.groups[first->second].count;
            std::fill_n(places, filled, first->second);
            for (auto leaf = first + 1; leaf != last; ++leaf)
                for (std::int64_t left = leaves.groups[leaf->second].count; left--; ++filled) {
                    Word word = random.next();
                    places[filled] = leaf->second;
                    std::swap(places[filled], places[take_below(filled + 1, word)]);
                }
            starts[origin + 1] = starts[origin] + counts[origin];
        }
        return starts;
    }

    // Whole words run over into the next rows, which are written later, so only the last rows need care.
    static void store(const Word* outputs, std::span<const Destination> destinations, std::size_t row,
                      std::size_t end) {
        for (const auto& [bytes, row_bytes, first_word] : destinations) {
            std::uint8_t* const to = bytes + row * row_bytes;
            if (row + sizeof(Word) >= end)
                std::copy_n(reinterpret_cast<const std::uint8_t*>(outputs + first_word), row_bytes, to);
            else
                for (std::size_t at = 0; at < row_bytes; at += sizeof(Word))
                    std::memcpy(to + at, outputs + first_word + at / sizeof(Word), sizeof(Word));
        }
    }

    const Branches& branches_;
    const Block& block_;
    const Mode mode_;
    Team& team_;
    Walker walker_;
    const bool walks_;
    const int words_;
    const std::size_t strip_;
    const Coins coins_;
    std::vector<Word> rows_, own_;
    std::vector<std::uint32_t> origins_, dealt_;
};

// Runs work(runner, thread, batch) for every batch.
template <class Work>
void run_batches(const Branches& branches, Mode mode, const Batches& batches, Team& team, Work&& work) {
    const Block& block = branches.first()->block;
    const double each = Walker::bytes_for(block, branches.settings.precision, batches.size) +
                        shot_bytes(block) * double(std::min(batches.size, batches.shots));
    const bool balanced =
        block.steps.empty() || batches.count() % team.size() == 0 || batches.count() >= kBatchesAThread * team.size();
    const bool apart = balanced && team.size() * each <= batches.memory;
    std::vector<std::unique_ptr<Runner>> runners(team.size());
    const auto run = [&](std::size_t batch, int thread) {
        if (!runners[thread])
            runners[thread] = std::make_unique<Runner>(branches, mode, batches.memory, team, apart ? 1 : team.size());
        work(*runners[thread], thread, batch);
    };
    if (apart) return team.for_each(batches.count(), run);
    for (std::size_t batch = 0; batch < batches.count(); ++batch) run(batch, 0);
}

}  // namespace

bool few_histories(const Branches& branches) {
    const Block& block = branches.first()->block;
    int draws = static_cast<int>(block.coins.size());
    for (const Step& step : block.steps) {
        draws += std::holds_alternative<Measure>(step.action);
        if (const auto* draw = std::get_if<Draw>(&step.action)) draws += draw->storage.rank;
    }
    return !branches.first()->rest && block.noise.empty() && (draws <= kFewDraws || block.coins.empty());
}

void draw_rows(const Branches& branches, Mode mode, const Batches& batches, std::span<const Destination> destinations,
               Team& team) {
    run_batches(branches, mode, batches, team, [&](Runner& runner, int, std::size_t batch) {
        runner.list(batches.shots_in(batch), Random(batches.seed, batches.first + batch), destinations,
                    batch * batches.size);
    });
}

Tally<std::int64_t> draw_counts(const Branches& branches, const Batches& batches, std::size_t most_distinct,
                                Team& team) {
    std::vector tallies(team.size(), Tally<std::int64_t>(output_words(branches)));
    run_batches(branches, Mode::Shots, batches, team, [&](Runner& runner, int thread, std::size_t batch) {
        runner.count(batches.shots_in(batch), Random(batches.seed, batches.first + batch), tallies[thread]);
        if (tallies[thread].rows.size() > most_distinct)
            throw TooLarge("its distinct outcomes need more memory than the budget leaves");
    });
    for (std::size_t thread = 1; thread < tallies.size(); ++thread)
        for (std::uint32_t at = 0; at < tallies[thread].rows.size(); ++at)
            tallies[0].add(tallies[thread].rows[at], tallies[thread].amounts[at]);
    return std::move(tallies[0]);
}

Tally<double> follow_branches(const Branches& branches, std::size_t memory, Team& team) {
    const Crowd leaves =
        Walker(branches, Mode::Exact, memory, team, 1).run(one_group(branches.first()->block, 1, 0), false);
    Tally<double> tally(output_words(branches));
    for (std::size_t at = 0; at < leaves.size(); ++at) tally.add(leaves.row(at), leaves.groups[at].weight);
    return tally;
}

}  // namespace zx::shots
