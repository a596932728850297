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
struct PauliChannel {
    struct PauliOutcome {
        double weight;  // a rate if the channel is `independent`, and otherwise a probability
        std::vector<int> generators;
    };

    PauliChannel(const std::vector<double>& probabilities, const std::vector<std::string>& words);

    std::string letters;  // of the first outcome, which tell qubits from bits
    std::vector<std::string> generators;
    std::vector<PauliOutcome> outcomes;
    bool independent = false;
};

// Where a channel acts. Its variables are consecutive nodes.
struct ErrorLocation {
    int channel;
    Form first_variable;
};

// Disjoint effects with their probabilities. What is left of 1 does nothing.
using ErrorMechanism = std::vector<std::pair<double, Effect>>;

class ErrorModel {
   public:
    ErrorModel() = default;
    ErrorModel(std::span<const PauliChannel> channels, std::span<const ErrorLocation> locations,
               const EffectTracer& tracer, Team& team);

    bool empty() const { return rates_.empty() && disjoint_.empty(); }
    double hits() const;  // expected in one shot
    std::size_t bytes() const;

    // Adds errors to consecutive rows, which are left unsettled.
    void add(Word* rows, std::size_t count, Random& random) const;
    // The same noise as independent mechanisms, for following every branch.
    void for_each_mechanism(const std::function<void(const ErrorMechanism&)>& visit) const;

   private:
    // Walker's alias method: a uniform cell gives its own number below the threshold, and otherwise its alias.
    struct AliasCell {
        Word threshold;
        std::uint32_t alias;
    };
    // All locations of a channel that is not independent.
    struct DisjointErrors {
        std::vector<double> probabilities, cumulative;  // by outcome
        std::vector<Effect> effects;                    // by location, then by outcome
    };

    void fill_cells();
    template <int Words>
    void add_hits(Word* rows, std::size_t count, std::int64_t hits, Random& random) const;

    int words_ = 0;
    double total_rate_ = 0;
    std::vector<double> rates_;
    std::vector<AliasCell> cells_;
    std::vector<WordFlip> flips_;  // effect k is flips_[starts_[k] .. starts_[k + 1])
    std::vector<std::size_t> starts_{0};
    std::vector<Word> dense_;  // the same as whole rows, if those are short
    std::vector<DisjointErrors> disjoint_;
};

}  // namespace zx::shots
