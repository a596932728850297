// A cone as real Paulis on the addresses of one table, gathered into groups that share a sweep.
#pragma once

#include <optional>

#include "energy/cone.hpp"
#include "pauli/pauli.hpp"

namespace zx::energy {

// Paulis with one X part. Each acts as t(i) -> sign (-1)^{mask . class of i} t(i ^ x).
struct Group {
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
    bool commutes(const Group& other) const;
};

// A rotation's Pauli is here its generator, -iP. Terms whose value is always zero are left out.
struct Grouping {
    int bits = 0;          // of an address
    Word imaginary = 0;    // the address bit that picks the imaginary part, if there is one
    bool uniform = false;  // whether the table starts with all real parts equal, rather than at address 0
    std::vector<Group> rotations, terms;
};

// The table spans only what the rotations' X parts reach, so each symmetry saves a bit. It is held in the given basis
// or in the Hadamard basis, whichever needs fewer sweeps. Nothing is returned if it is too wide for any machine.
std::optional<Grouping> grouped(const Cone& cone, int lane_bits);

}  // namespace zx::energy
