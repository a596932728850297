// A checked view of a circuit's arrays, and the questions about it that need a loop over its gates.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "common/bits.hpp"
#include "common/ops.hpp"

namespace zx {

inline bool along_x(char symbol) { return symbol == '+' || symbol == '-' || symbol == '~' || symbol == 'X'; }

struct Gate {
    Op kind;
    double angle;
    std::span<const std::int32_t> qubits;
};

class Gates {
   public:
    Gates(int qubits, std::span<const std::uint8_t> kinds, std::span<const double> angles,
          std::span<const std::int64_t> offsets, std::span<const std::int32_t> operands);

    int qubits() const { return qubits_; }
    std::size_t size() const { return kinds_.size(); }
    Gate operator[](std::size_t at) const {
        return {Op{kinds_[at]}, angles_[at], operands_.subspan(offsets_[at], offsets_[at + 1] - offsets_[at])};
    }

    // The gates that do not cancel between the circuit and its inverse, when `middle` stands between the two.
    std::vector<std::size_t> light_cone(std::string_view middle) const;

   private:
    int qubits_;
    std::span<const std::uint8_t> kinds_;
    std::span<const double> angles_;
    std::span<const std::int64_t> offsets_;
    std::span<const std::int32_t> operands_;
};

}  // namespace zx
