#include "regroup/tiling.hpp"

#include <algorithm>
#include <cstdlib>

namespace zx::regroup {
namespace {

constexpr int kRunBits = 3;                   // large operands are touched in runs of two cache lines or more
constexpr int kStreamBits = 10;               // a tile that is used once should stay in the first-level cache
constexpr int kResidentBits = 12;             // an operand this small stays in cache, so its layout hardly matters
constexpr int kSideBits = 7, kDepthBits = 6;  // the three tiles of a large product share the second-level cache
constexpr int kTaskBits = 17;                 // the least work that is worth a partial result
constexpr int kEnoughTaskBits = 6;
constexpr int kLineDoubles = 8;

enum Role { kBatch, kRow, kColumn, kSum };
constexpr bool kPacks[4][3] = {{true, true, true}, {true, false, true}, {false, true, true}, {true, true, false}};

struct Bit {
    Offsets strides;
    Role role;
    int distance = 1000;  // low if the bit has a small stride in a large operand
    bool in_tile = false;
    Offsets packed = {};
};

Role role_of(const Offsets& strides) {
    if (!strides[kResult]) return kSum;
    if (strides[kLeft] && !strides[kRight]) return kRow;
    return strides[kRight] && !strides[kLeft] ? kColumn : kBatch;
}

int count_role(const std::vector<Bit>& bits, Role role) {
    return static_cast<int>(std::ranges::count(bits, role, &Bit::role));
}

void sort_by_distance(std::vector<Bit>& bits) {
    int sizes[3] = {};
    for (const Bit& bit : bits)
        for (int operand = 0; operand < 3; ++operand) sizes[operand] += bit.strides[operand] != 0;
    const int widest = std::ranges::max(sizes);
    for (int operand = 0; operand < 3; ++operand) {
        const int handicap = (widest - sizes[operand]) / 2 + (sizes[operand] <= kResidentBits ? kRunBits : 0);
        for (Bit& bit : bits) {
            const std::int64_t stride = std::abs(bit.strides[operand]);
            if (!stride) continue;
            int below = 0;
            for (const Bit& other : bits) {
                // Ties, which only overlapping views have, go by position so that few bits are ever near.
                const std::int64_t theirs = std::abs(other.strides[operand]);
                below += theirs && (theirs < stride || (theirs == stride && &other < &bit));
            }
            bit.distance = std::min(bit.distance, below + handicap);
        }
    }
    std::ranges::stable_sort(bits, {}, &Bit::distance);
}

Shape choose_tile(std::vector<Bit>& bits) {
    int taken[4] = {}, sizes[3] = {};
    const auto take = [&](Bit& bit, const std::array<int, 3>& limits) {
        if (bit.in_tile) return;
        for (int operand = 0; operand < 3; ++operand)
            if (kPacks[bit.role][operand] && sizes[operand] >= limits[operand]) return;
        for (int operand = 0; operand < 3; ++operand) sizes[operand] += kPacks[bit.role][operand];
        ++taken[bit.role];
        bit.in_tile = true;
    };
    constexpr std::array<int, 3> kLargest = {kMaxTileBits - 1, kMaxTileBits - 1, kMaxTileBits};
    for (Bit& bit : bits)
        if (bit.distance < kRunBits) take(bit, kLargest);

    // Rows, columns and depth let packed entries be used again, so they grow together for as long as that pays.
    // At most nine bits are taken so far, which leaves room for the two rows that a vector needs.
    const int depth = std::min(kDepthBits, count_role(bits, kSum));
    const int side = std::min({kSideBits, depth + 3, count_role(bits, kColumn) + 4});
    for (int level = 1; level <= kSideBits; ++level) {
        for (const Role role : {kRow, kColumn, kSum}) {
            for (Bit& bit : bits)
                if (bit.role == role && taken[role] < std::min(level, role == kSum ? depth : side)) take(bit, kLargest);
        }
    }
    for (Bit& bit : bits) take(bit, {kStreamBits, kStreamBits, kStreamBits});
    return {taken[kBatch], taken[kRow], taken[kColumn], taken[kSum]};
}

// Gives each bit of the tile its strides in the layouts that tile.hpp describes.
void lay_out(std::vector<Bit>& bits, const Shape& shape, const TileCode& code) {
    const int rows = std::min(shape.rows, code.row_bits), columns = std::min(shape.columns, code.column_bits);
    const auto stride = [](int position) { return std::int64_t{2} << position; };
    int seen[4] = {};
    for (Bit& bit : bits) {
        if (!bit.in_tile) continue;
        const int at = seen[bit.role]++;
        if (shape.rows == 0) {
            const std::int64_t both = stride(bit.role == kSum ? shape.batch + at : at);
            bit.packed = {both, both, bit.role == kSum ? 0 : both};
        } else if (bit.role == kBatch) {
            bit.packed = {stride(shape.rows + shape.sum + at), stride(shape.columns + shape.sum + at),
                          stride(shape.rows + shape.columns + at)};
        } else if (bit.role == kSum) {
            bit.packed = {stride(rows + at), stride(columns + at), 0};
        } else if (bit.role == kRow) {
            bit.packed = {stride(at < rows ? at : shape.sum + at), 0, stride(at < rows ? at : columns + at)};
        } else {
            bit.packed = {0, stride(at < columns ? at : shape.sum + at),
                          stride(at < columns ? rows + at : shape.rows + at)};
        }
    }
}

// The innermost loops use up whole cache lines on both sides, since lines at power-of-two strides evict each other
// before a second visit. The outer loops follow the order of main memory.
Copy plan_copy(const std::vector<Bit>& bits, Operand operand) {
    std::vector<std::array<std::int64_t, 2>> strides;
    for (const Bit& bit : bits)
        if (bit.packed[operand]) strides.push_back({bit.strides[operand], bit.packed[operand]});
    std::ranges::sort(strides, {}, [&](const auto& both) {
        const std::int64_t written = both[operand != kResult], read = std::abs(both[operand == kResult]);
        if (written < kLineDoubles) return std::pair(0, written);
        return read < kLineDoubles ? std::pair(1, read) : std::pair(2, std::abs(both[0]));
    });
    Copy copy;
    copy.bits = static_cast<int>(strides.size());
    for (int packed = 0; packed < 2; ++packed) {
        Copy::Side& side = (packed == 1) == (operand == kResult) ? copy.from : copy.to;
        if (copy.bits > 0) side.first = strides[0][packed];
        if (copy.bits > 1) side.second = strides[1][packed];
        std::int64_t below = 0;
        for (int at = 2; at < copy.bits; ++at) {
            side.jump[at - 2] = strides[at][packed] - below;
            below += strides[at][packed];
        }
    }
    return copy;
}

}  // namespace

Tiling choose_tiling(const Bits& given, const TileCode& code) {
    Tiling tiling;
    std::vector<Bit> bits;
    for (const Offsets& strides : given) bits.push_back({strides, role_of(strides)});
    const int rows = count_role(bits, kRow), columns = count_role(bits, kColumn);
    tiling.swapped = columns > rows;
    for (Bit& bit : bits) {
        if (tiling.swapped) std::swap(bit.strides[kLeft], bit.strides[kRight]);
        bit.role = role_of(bit.strides);
        // Too few rows to fill a vector: repeat the other operand's entries and run along the batch instead.
        if (std::max(rows, columns) < 2 && bit.role != kSum) bit.role = kBatch;
        tiling.result_bits += bit.role != kSum;
    }
    sort_by_distance(bits);
    tiling.shape = choose_tile(bits);
    lay_out(bits, tiling.shape, code);
    tiling.pack_left = plan_copy(bits, kLeft);
    tiling.pack_right = plan_copy(bits, kRight);
    tiling.unpack = plan_copy(bits, kResult);
    for (const Bit& bit : bits)
        if (!bit.in_tile) (bit.role == kSum ? tiling.along : tiling.across).push_back(bit.strides);

    while (!tiling.along.empty() && tiling.across.size() < kEnoughTaskBits &&
           bits.size() > tiling.across.size() + kTaskBits && tiling.result_bits + tiling.split_bits < kMaxPartialBits) {
        tiling.across.push_back(tiling.along.back());
        tiling.across.back()[kResult] = std::int64_t{2} << (tiling.result_bits + tiling.split_bits++);
        tiling.along.pop_back();
    }
    return tiling;
}

}  // namespace zx::regroup
