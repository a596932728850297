// Drawing a block's errors, at a cost that follows the number of errors.
//
// Most Pauli channels are exactly a set of independent Poisson processes, one for each Pauli, since two hits cancel.
// Processes with one effect then merge by adding their rates, and all of them together are one process whose hits take
// one random word each. The other channels are drawn by skipping from one hit to the next.
#pragma once

#include <string>

#include "shots/effects.hpp"

namespace zx::shots {

// A channel's outcomes as products of generators, each of which gets a variable wherever the channel acts.
struct Channel {
    struct Outcome {
        double weight;  // a rate if the channel is `independent`, and otherwise a probability
        std::vector<int> generators;
    };

    Channel(const std::vector<double>& probabilities, const std::vector<std::string>& words);

    std::string letters;  // of the first outcome, which tell qubits from bits
    std::vector<std::string> generators;
    std::vector<Outcome> outcomes;
    bool independent = false;
};

// Where a channel acts. Its variables are consecutive nodes.
struct Site {
    int channel;
    Form first_variable;
};

// Disjoint effects with their probabilities. What is left of 1 does nothing.
using Alternatives = std::vector<std::pair<double, Effect>>;

class Noise {
   public:
    Noise() = default;
    Noise(std::span<const Channel> channels, std::span<const Site> sites, const Tracer& tracer);

    bool empty() const { return rates_.empty() && skipped_.empty(); }
    double hits() const;  // expected in one shot
    std::size_t bytes() const;

    // Adds errors to consecutive rows, which are left unsettled.
    void add(Word* rows, std::size_t count, Random& random) const;
    // The same noise as independent choices, for following every branch.
    std::vector<Alternatives> choices() const;

   private:
    // Walker's alias method: a uniform cell gives its own number below the threshold, and otherwise its alias.
    struct Cell {
        Word threshold;
        std::uint32_t alias;
    };
    struct Skipped {
        std::vector<double> cumulative;  // by outcome
        std::vector<Effect> effects;     // by site, then by outcome
    };

    void fill_cells();
    template <int Words>
    void add_hits(Word* rows, std::size_t count, std::int64_t hits, Random& random) const;

    int words_ = 0;
    double total_rate_ = 0;
    std::vector<double> rates_;
    std::vector<Cell> cells_;
    std::vector<Flip> flips_;  // effect k is flips_[starts_[k] .. starts_[k + 1])
    std::vector<std::size_t> starts_{0};
    std::vector<Word> dense_;  // the same as whole rows, if those are short
    std::vector<Skipped> skipped_;
};

}  // namespace zx::shots
