// Which outcomes a trajectory takes when it can go two ways.
#pragma once

#include "shots/ensemble.hpp"

namespace zx::shots {

// A trajectory's weight starts at 1. For Probabilities it is its probability.
//
// For PossibleShots and Possibilities it tells how far rounding has been magnified. Keeping a rare half of a table
// scales up that half's rounding error with it, so the weight falls by as much, and a later outcome is possible only if
// its share times the weight is still above the level of rounding. An ordinary outcome takes only its own part of the
// error, and a coin none, so any number of those leaves the weight at 1.
enum class Exploration {
    Shots,
    PossibleShots,  // shots without noise, in which rare outcomes are made common
    Probabilities,  // every branch is followed
    Possibilities,  // the same, to learn only which outputs can occur
};

struct TooManyBranches {};

class OutcomeRule {
   public:
    using Children = std::array<Trajectory, 2>;  // one with no shots does not occur

    OutcomeRule(Exploration exploration, Precision precision);

    bool is_exhaustive() const {
        return exploration == Exploration::Probabilities || exploration == Exploration::Possibilities;
    }
    // For chances that are known exactly, in any common unit.
    Children toss(const Trajectory& trajectory, std::array<double, 2> chances);
    // For the squared norms of a table's halves, of which a tiny one may be only rounding error.
    Children measure(const Trajectory& trajectory, std::array<double, 2> norms, bool empties_table);
    // Whether to follow it through a branch. Without a cut, a loop would be followed for ever.
    bool follows(const Trajectory& trajectory);
    // The weight of two equal trajectories as one.
    double merged(double first, double second) const {
        return exploration == Exploration::Probabilities ? first + second : std::max(first, second);
    }

    Exploration exploration;
    double least_chance = 0.5;  // that PossibleShots gives a possible outcome
    double cutoff = 1;          // scales down the levels below which Probabilities omits a trajectory
    double omitted = 0;         // the probability of those
    std::int64_t forks = 0, most_forks = 0;

   private:
    double rounding_;  // an outcome with a lesser share of a table's weight may be only rounding error
};

}  // namespace zx::shots
