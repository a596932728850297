// Products of Pauli targets, in which a qubit may come more than once.
#pragma once

#include <string>

#include "reader/builder/tape.hpp"
#include "reader/stim/syntax.hpp"

namespace zx::reader::stim {

class TargetProduct {
   public:
    explicit TargetProduct(int qubit_count) : places_(qubit_count, -1) {}

    // i^quarter_turns times these letters on distinct qubits.
    std::vector<Qubit> qubits;
    std::string letters;
    int quarter_turns = 0;

    void assign(std::span<const Target> factors) {
        qubits.clear();
        letters.clear();
        quarter_turns = 0;
        for (const Target factor : factors) multiply(factor);
        std::size_t kept = 0;
        for (std::size_t at = 0; at < qubits.size(); ++at) {
            places_[qubits[at]] = -1;
            if (letters[at] == 'I') continue;
            qubits[kept] = qubits[at];
            letters[kept] = letters[at];
            ++kept;
        }
        qubits.resize(kept);
        letters.resize(kept);
    }

    // 1 or -1. Any other phase is refused.
    int sign() const {
        if (quarter_turns % 2) refuse("a product of Paulis is not Hermitian");
        return quarter_turns % 4 == 0 ? 1 : -1;
    }

   private:
    void multiply(Target factor) {
        int& place = places_[factor.value];
        if (place < 0) {
            place = static_cast<int>(qubits.size());
            qubits.push_back(factor.value);
            letters += 'I';
        }
        if (factor.inverted) quarter_turns += 2;
        char& letter = letters[place];
        const int left = letter - 'X', right = factor.letter() - 'X';
        if (letter == 'I') {
            letter = factor.letter();
        } else if (left == right) {
            letter = 'I';
        } else {
            quarter_turns += (left + 1) % 3 == right ? 1 : 3;
            letter = static_cast<char>('X' + 3 - left - right);
        }
    }

    std::vector<int> places_;  // of each qubit in `qubits`, during `assign`
};

}  // namespace zx::reader::stim
