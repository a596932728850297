// A cone as real Paulis on the addresses of one table, gathered into groups that share a sweep. Nothing here knows of
// lanes or tiles: a device packs the groups into its own passes, as schedule.hpp does for the processor.
//
// In a complex table, address bit 0 picks the imaginary part. Multiplying by i is then XZ on that bit, so every Pauli
// is a real one on addresses, and a state that stays real simply has no such bit.
#pragma once

#include <optional>

#include "energy/cone.hpp"

namespace zx::energy {

// Paulis with one X part. Each acts as t(i) -> sign (-1)^{mask . class of i} t(i ^ x).
struct ShiftGroup {
    struct Member {
        int index;  // of the rotation or term
        unsigned mask;
        double sign;
    };

    Word x = 0;
    std::vector<Word> parities;  // of an address, one for each bit of its class
    std::vector<Member> members;

    std::size_t classes() const { return bit(static_cast<int>(parities.size())); }
    unsigned class_of(Word address) const;
    bool commutes(Word other_x, Word other_z) const;
    bool commutes(const ShiftGroup& other) const;

    // For each class, the signed sum of the members' angles or weights, which `numbers` has by their index.
    void sum_by_class(std::span<const double> numbers, std::span<double> sums) const;
    // The classes in which its rotations do not cancel for all values. An excitation moves one class in eight.
    std::vector<bool> moved_classes(std::span<const ConeInstance> instances) const;
};

// A rotation's Pauli is here its generator, -iP. Terms whose value is always zero are left out.
struct Grouping {
    int index_bits = 0;
    bool is_complex = false;
    bool uniform = false;  // whether the table starts with all real parts equal, rather than at address 0
    std::vector<ShiftGroup> rotations, terms;
    std::vector<Pauli> projectors;

    int address_bits() const { return is_complex ? index_bits + 1 : index_bits; }
};

// The table spans only what the rotations' X parts reach, so each symmetry saves a bit. It is held in the given basis
// or in the Hadamard basis, whichever needs fewer sweeps. Nothing is returned if it is too wide for any machine.
std::optional<Grouping> grouped(const Cone& cone, int most_parities, Team& team);

void walsh_hadamard(std::span<double> values);

}  // namespace zx::energy
