// Shots under way. Those that agree in everything so far are one trajectory, and trajectories share tables.
#pragma once

#include "shots/loop_counts.hpp"
#include "shots/tables.hpp"

namespace zx::shots {

// Its draws come from its own key, and its children's keys from that. So they do not depend on where or when it runs.
struct Trajectory {
    std::int64_t shots;
    double weight;  // see Exploration
    Word key;
    std::uint32_t table;
    std::uint32_t origin;  // the number of the trajectory that it came from at the start

    Trajectory child(Word number) const {
        return {shots, weight, mixed(key + 0x9e3779b97f4a7c15 * (number + 1)), table, origin};
    }
};

// Trajectories that stand at the same step of the same block, each with its row of bits.
struct Ensemble {
    int words;
    CountedVector<Trajectory> trajectories;
    CountedVector<Word> rows;
    CountedVector<ShotTable*> tables;  // it holds each once for every time that it is listed; each listing is in use
    LoopCounts loops;

    Ensemble(int words, CountingAllocator<Word> budget)
        : words(words), trajectories(budget), rows(budget), tables(budget) {}

    // With no trajectories yet, and as far through its loops as this one.
    Ensemble sibling(int row_words) const;

    std::size_t size() const { return trajectories.size(); }
    bool has_a_table_for_each_shot() const {
        return size() == tables.size() &&
               std::ranges::all_of(trajectories, [](const Trajectory& each) { return each.shots == 1; });
    }
    Word* row(std::size_t at) { return rows.data() + at * words; }
    const Word* row(std::size_t at) const { return rows.data() + at * words; }

    // The row must be another ensemble's. Returns its copy.
    Word* add(const Trajectory& trajectory, const Word* from) {
        trajectories.push_back(trajectory);
        for (int at = 0; at < words; ++at) rows.push_back(from[at]);
        return row(size() - 1);
    }
    // The same, with a copy of the row of trajectory `beside`.
    Word* add_beside(const Trajectory& trajectory, std::size_t beside) {
        trajectories.push_back(trajectory);
        for (int at = 0; at < words; ++at) rows.push_back(rows[beside * words + at]);
        return row(size() - 1);
    }

    void absorb(Ensemble other);
    // Gives trajectory k to part `parts[k]`, or to none if that is negative, and is left empty. With more than two
    // parts, all trajectories of a listed table must go to the same one.
    std::vector<Ensemble> divide(std::span<const int> parts, int count, TableWorkspace& workspace);
    void clear(TableWorkspace& workspace);
    double shots() const;
    CountedVector<double> shots_by_table() const;
};

}  // namespace zx::shots
