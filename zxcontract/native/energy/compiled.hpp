// An energy as a sum of compiled cones. It is the same for all values of the base angles.
#pragma once

#include <limits>

#include "energy/question.hpp"

namespace zx::energy {

// Every choice follows from these, the question and the memory budget, never from threads or the clock.
struct EnergyDemands {
    double evaluations;  // that are expected, counted in values; planning takes a share of their time
    double alternative;  // the nanoseconds of an evaluation by other means
    bool gradient;
    bool whole, states, trees;  // the ways allowed: one state, and light cones through states or along trees
};

// The cones of one shape.
struct EnergyPart {
    std::unique_ptr<ConeEvaluator> evaluator;
    std::vector<ConeInstance> instances;
    Reservation memory;
    bool is_whole = false;
};

struct CompiledEnergy {
    std::vector<EnergyPart> parts;  // dearest first
    // Of a value on one thread; infinite if nothing was found that fits.
    double nanoseconds = std::numeric_limits<double>::infinity();
    std::size_t bases = 1;  // how many base angles a row of values must have

    CompiledEnergy() = default;
    CompiledEnergy(CompiledEnergy&&) = default;
    CompiledEnergy& operator=(CompiledEnergy&&) = default;

    // The least with which it runs, beside its arguments and results.
    double bytes(bool gradient) const;

    // `values` has a row of `columns` base angles for each energy. Unless `slopes` is empty, it has the same shape.
    // Both results start as zeros. The team must have a budget, here and below.
    void evaluate(std::span<const double> values, std::size_t columns, std::span<double> energies,
                  std::span<double> slopes, Team& team) const;
};

// Throws as `list_energy` does.
CompiledEnergy compile_energy(const EnergyQuestion& question, const EnergyDemands& demands, Team& team);

}  // namespace zx::energy
