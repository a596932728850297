// A circuit and an observable as Python gives them, and the same on the list of rotations.
#pragma once

#include "energy/cone.hpp"

namespace zx::energy {

// A gate on k qubits is 2^k - 1 rotations, and a term with k projectors is 2^k strings, for k up to this.
inline constexpr std::size_t kMostExpanded = 14;

// Gate gates[i] turns by scales[i] times the base angle bases[i], beside its own angle. `gates` never falls.
struct AddedAngles {
    std::span<const std::int32_t> gates, bases;
    std::span<const double> scales;
};

// As observables/observable.py has it. Term i has factors[offsets[i]:offsets[i + 1]], by rising qubit. A factor is 16
// times its qubit, plus the place of its letter in "XYZ+r0-l1".
struct SparseTerms {
    std::span<const std::int64_t> offsets;
    std::span<const std::int32_t> factors;
    std::span<const double> weights;
};

struct EnergyQuestion {
    Gates gates;
    AddedAngles added;
    std::string_view input;  // one of 0 1 + - for each qubit
    SparseTerms terms;

    // Throws std::invalid_argument unless the arrays fit each other.
    void check() const;
    std::size_t most_operands() const;
};

// A term with too many projectors to expand: the string times (1 + P)/2 for each of them.
struct ProjectedTerm {
    PauliString string;
    std::vector<PauliString> projectors;
    double weight;
};

// With every Clifford gate commuted to the end, and into the terms.
struct ListedEnergy {
    Cone cone;
    ConeInstance instance;
    std::vector<ProjectedTerm> projected_terms;
    Reservation memory;
};

// Throws OverBudget, or std::overflow_error rather than take more than those projected nanoseconds.
ListedEnergy list_energy(const EnergyQuestion& question, bool ancilla_for_each_control, double nanoseconds, Team& team);

}  // namespace zx::energy
