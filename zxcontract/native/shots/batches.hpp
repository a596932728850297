// Shots in batches. A batch's draws come from the seed and its number alone, so it can run anywhere, at any time.
//
// Errors and coins are first drawn for every shot. Shots that then agree start as one trajectory, and where each shot
// is wanted in a row of its own, the leaves that came of a trajectory are dealt out at random to its shots.
//
// Every function here counts its memory against the team's budget. If that runs out, it starts again on one thread,
// with nothing cached, and simulates each batch in small parts. The draws are the same, so this cannot favour shots
// that need little memory. If the budget runs out again, it throws OverBudget.
#pragma once

#include "shots/row_set.hpp"
#include "shots/simulator.hpp"

namespace zx::shots {

// `shots` shots from the start of batch `first`. All but the last batch have `size`.
struct BatchRange {
    Word seed, first;
    std::int64_t size, shots;

    std::size_t count() const { return shots / size + (shots % size ? 1 : 0); }
    std::int64_t shots_in(std::size_t at) const { return std::min<std::int64_t>(size, shots - at * size); }
};

// Rows of bytes, which take the outputs from a whole word on.
struct OutputArray {
    std::uint8_t* bytes;
    std::size_t row_bytes;
    int first_word;
};

// Distinct rows, each with a count or a weight.
template <class Amount>
struct Histogram {
    RowSet rows;
    CountedVector<Amount> amounts;

    Histogram(int words, const Team& team) : rows(words, team), amounts(team) {}
    // Returns the row's number.
    [[gnu::always_inline]] std::uint32_t add(const Word* row, Amount amount) {
        const std::uint32_t number = rows.number(row);
        if (number == amounts.size()) amounts.push_back(0);
        amounts[number] += amount;
        return number;
    }
};

struct CompiledShots {
    ControlFlowGraph graph;
    ShotCosts costs;

    CompiledShots(const DynamicCircuit& circuit, ShotReadout readout, const CompileSettings& settings, Team& team)
        : graph(circuit, std::move(readout), settings, team), costs(graph, team) {}
};

// For Shots or PossibleShots. The readout must require nothing.
void draw_rows(const CompiledShots& program, Exploration exploration, const BatchRange& batches,
               std::span<const OutputArray> arrays, Team& team);
// The outputs of the shots that are not rejected. Throws TooLarge past `most_distinct` on one thread.
Histogram<std::int64_t> draw_counts(const CompiledShots& program, const BatchRange& batches, std::size_t most_distinct,
                                    Team& team);
// How many shots are not rejected, and then how many of those have each output.
std::vector<std::int64_t> draw_totals(const CompiledShots& program, const BatchRange& batches, Team& team);
// The outputs with their weights, under an exhaustive rule, which is left with its figures. It does not start again.
Histogram<double> follow_branches(const CompiledShots& program, OutcomeRule& rule, Team& team);

}  // namespace zx::shots
