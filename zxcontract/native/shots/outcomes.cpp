#include "shots/outcomes.hpp"

#include <cmath>

#include "shots/chance.hpp"

namespace zx::shots {
namespace {

constexpr double kRoundingInDouble = 1e-24, kRoundingInSingle = 1e-11;
constexpr double kOrdinaryShare = 1.0 / 16;
constexpr double kNegligibleBranch = 1e-18;

}  // namespace

OutcomeRule::OutcomeRule(Exploration exploration, Precision precision)
    : exploration(exploration), rounding_(precision == Precision::Single ? kRoundingInSingle : kRoundingInDouble) {}

OutcomeRule::Children OutcomeRule::toss(const Trajectory& trajectory, std::array<double, 2> chances) {
    Children children{trajectory.child(0), trajectory.child(1)};
    if (!is_exhaustive()) {
        Random random(trajectory.key);
        children[1].shots = binomial(trajectory.shots, chances[0], chances[1], random);
        children[0].shots -= children[1].shots;
        return children;
    }
    if (++forks > most_forks) throw TooManyBranches{};
    for (const int side : {0, 1}) {
        Trajectory& child = children[side];
        if (exploration == Exploration::Probabilities && chances[side] > 0)
            child.weight *= chances[side] / (chances[0] + chances[1]);
        if (chances[side] == 0 || child.weight == 0) child.shots = 0;
    }
    return children;
}

OutcomeRule::Children OutcomeRule::measure(const Trajectory& trajectory, std::array<double, 2> norms,
                                           bool empties_table) {
    const double total = norms[0] + norms[1];
    if (!(total > 0 && std::isfinite(total))) throw std::logic_error("a table left the range of its precision");
    if (exploration == Exploration::Shots) {
        for (double& norm : norms)
            if (norm < rounding_ * total) norm = 0;
        return toss(trajectory, norms);
    }

    const std::array shares{norms[0] / total, norms[1] / total};
    std::array chances = shares;
    if (exploration == Exploration::Probabilities) {
        for (double& chance : chances) {
            const double probability = chance * trajectory.weight;
            if (chance >= rounding_ || probability >= cutoff * rounding_) continue;
            omitted += probability;
            chance = 0;
        }
        return toss(trajectory, chances);
    }

    // The likelier outcome is always possible.
    const int rarer = shares[0] < shares[1] ? 0 : 1;
    chances[rarer] = shares[rarer] * trajectory.weight < rounding_ ? 0 : std::max(shares[rarer], least_chance);
    chances[1 - rarer] = 1 - chances[rarer];
    Children children = toss(trajectory, chances);
    for (const int side : {0, 1}) {
        if (empties_table) children[side].weight = 1;  // a single number has no error that matters
        else children[side].weight *= std::min(shares[side] / kOrdinaryShare, 1.0);
    }
    return children;
}

bool OutcomeRule::follows(const Trajectory& trajectory) {
    if (exploration != Exploration::Probabilities || trajectory.weight >= cutoff * kNegligibleBranch) return true;
    omitted += trajectory.weight;
    return false;
}

}  // namespace zx::shots
