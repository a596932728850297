// How a table lies in memory, and how the index that a program gives an entry leads to it.
#pragma once

#include "cpu/kernels.hpp"
#include "program/operation.hpp"

namespace zx {

// The addresses of 2^rank entries, by their stored index: see kernels.hpp. They must start at a multiple of 64 bytes.
struct Storage {
    int rank = 0, lane_bits = 0;

    // Of an entry's real part. Its imaginary part is at address ^ imaginary().
    Word address(Word index) const { return (index >> lane_bits << (lane_bits + 1)) | (index & low_bits(lane_bits)); }
    Word imaginary() const { return bit(lane_bits); }
    Pauli addressed(const Pauli& pauli) const { return {address(pauli.x), address(pauli.z), pauli.quarters}; }
    // Never less than the widest block, so that a table placed after this one is aligned too.
    std::size_t parts() const { return std::size_t{2} << std::max(rank, kMostLaneBits); }

    Complex entry(const void* table, Precision precision, Word index) const;
    void set_entry(void* table, Precision precision, Word index, Complex value) const;
};

// One bit of some index, in terms of the stored index. Flipping that bit alone adds `direction` to the stored index,
// and its value is the parity of the stored index with `mask`.
struct IndexAxis {
    Word direction = 0, mask = 0;

    static IndexAxis unit(int position) { return {bit(position), bit(position)}; }
    bool operator==(const IndexAxis&) const = default;
};

// The invertible linear map from a program's index to the stored one. It starts as the identity, and stays so until a
// fold or a product, which write their results wherever that is cheapest.
class IndexMap {
   public:
    bool identity() const { return axes_.empty(); }
    IndexAxis operator[](int position) const {
        return position < listed() ? axes_[position] : IndexAxis::unit(position);
    }

    void set(int position, const IndexAxis& axis) {
        if (axis == (*this)[position]) return;
        while (listed() <= position) axes_.push_back(IndexAxis::unit(listed()));
        axes_[position] = axis;
        keep(listed());
    }

    // Forgets the bits from `rank` on.
    void keep(int rank) {
        while (listed() > rank || (listed() && axes_.back() == IndexAxis::unit(listed() - 1))) axes_.pop_back();
    }

    Word stored(Word index) const { return sum(index, &IndexAxis::direction); }
    Pauli stored(const Pauli& pauli) const { return {stored(pauli.x), sum(pauli.z, &IndexAxis::mask), pauli.quarters}; }

   private:
    int listed() const { return static_cast<int>(axes_.size()); }

    Word sum(Word bits, Word IndexAxis::* part) const {
        Word total = bits & ~low_bits(listed());
        for_each_bit(bits ^ total, [&](int at) { total ^= axes_[at].*part; });
        return total;
    }

    std::vector<IndexAxis> axes_;  // the bits past these stay where they are
};

}  // namespace zx
