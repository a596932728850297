// How a product of two tensors is cut into tiles that fit in cache. It does not depend on the number of threads.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "regroup/tile.hpp"

namespace zx::regroup {

enum Operand { kLeft, kRight, kResult };
using Offsets = std::array<std::int64_t, 3>;

// A binary index is its stride in each operand, in doubles: 0 where it is absent. The result is dense.
using Bits = std::vector<Offsets>;

// A long sum into a small result is split into partial results of this many entries in all, at most.
inline constexpr int kMaxPartialBits = 18;

struct Tiling {
    bool swapped = false;  // the right operand gives the rows, and is called left below
    Shape shape;
    Copy pack_left, pack_right, unpack;
    Bits across;  // the bits that number the tiles of the result
    Bits along;   // the summed bits outside a tile
    int result_bits = 0;
    int split_bits = 0;  // there are 2^split_bits partial results, one after another
};

// Needs at least two bits.
Tiling choose_tiling(const Bits& bits, const TileCode& code);

}  // namespace zx::regroup
