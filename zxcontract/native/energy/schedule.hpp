// Packs groups into the processor's passes. Groups whose X parts span a space act on each coset of it alone, so a pass
// takes one coset at a time as a tile, sweeps it for each of them, and writes it back.
#pragma once

#include "cpu/kernels/sweep.hpp"
#include "energy/groups.hpp"

namespace zx::energy {

inline constexpr int kRunBits = 5;  // a tile is read from memory in runs of this many doubles

struct SweepPass {
    struct Visit {
        ShiftGroup group;
        Sweep sweep;
        int bits;              // of the part of the table that is not yet known to be zero
        std::size_t first;     // its classes' place among those of the whole schedule
        bool doubled = false;  // whether it is half of a double sweep, which the first half holds

        bool is_second_half() const { return doubled && !sweep.second_x; }
    };

    std::vector<Visit> visits;
    std::vector<Word> runs;  // the address of each within a coset; empty if a tile is one stretch of the table
    int tile_bits = 0;
    Word coset_bits = 0;  // the address bits that number the cosets

    std::size_t first_class() const { return visits.front().first; }
    std::size_t classes() const { return visits.back().first + visits.back().group.classes() - first_class(); }
};

struct SweepSchedule {
    // The table has whole vectors of real parts and of imaginary parts, so its addresses are not those of the groups.
    int bits = 0;        // of an address
    Word imaginary = 0;  // the address bit that picks the imaginary part, if there is one
    bool uniform = false;
    std::vector<SweepPass> rotations, terms;
    std::vector<Pauli> projectors;
    std::size_t classes = 0;
};

SweepSchedule scheduled(Grouping grouping, int lane_bits, Team& team);

}  // namespace zx::energy
