// Shots in batches. A batch's draws come from the seed and its number alone, so it can run anywhere, at any time.
//
// Errors and coins are first drawn for every shot. Shots that then agree are one group for the walker, and where each
// shot is wanted in a row of its own, what became of a group is dealt out at random to its shots.
#pragma once

#include "shots/row_set.hpp"
#include "shots/walker.hpp"

namespace zx::shots {

// `shots` shots from the start of batch `first`. All but the last batch have `size`.
struct Batches {
    Word seed, first;
    std::int64_t size, shots;
    std::size_t memory;

    std::size_t count() const { return shots / size + (shots % size != 0); }
    std::int64_t shots_in(std::size_t at) const { return std::min<std::int64_t>(size, shots - at * size); }
};

// Rows of bytes, which take the outputs from a whole word on.
struct Destination {
    std::uint8_t* bytes;
    std::size_t row_bytes;
    int first_word;
};

// The distinct outputs of the shots that were not rejected.
template <class Amount>
struct Tally {
    RowSet rows;
    std::vector<Amount> amounts;

    explicit Tally(int words) : rows(words) {}
    void add(const Word* row, Amount amount) {
        const std::uint32_t number = rows.number(row);
        if (number == amounts.size()) amounts.push_back(0);
        amounts[number] += amount;
    }
};

// The question must require nothing.
void draw_rows(const Branches& branches, Mode mode, const Batches& batches, std::span<const Destination> destinations,
               Team& team);
// Throws TooLarge past `most_distinct` outcomes on one thread.
Tally<std::int64_t> draw_counts(const Branches& branches, const Batches& batches, std::size_t most_distinct,
                                Team& team);
Tally<double> follow_branches(const Branches& branches, std::size_t memory, Team& team);

// Whether shots have so few histories that a batch of any size can be counted without drawing each shot.
bool few_histories(const Branches& branches);

}  // namespace zx::shots
