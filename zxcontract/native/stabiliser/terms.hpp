// A fully decomposed term as a function of the parameters, and its values on all of their assignments.
#pragma once

#include <array>
#include <vector>

#include "common/bits.hpp"
#include "common/scaled.hpp"

namespace zx {

inline constexpr int kMostOpenParameters = 40;

// scalar * prod over set bits j of p of e^{i eighths_j pi/4} (-1)^{couplings_j . p} * prod over factors.
struct Term {
    struct Factor {
        Word mask;
        std::array<Complex, 2> values;  // by the parity of mask & p
        enum Kind { General, Turn, Constraint } kind = General;
        int setting = 0;  // a Turn is (1, e^{i setting pi/4}); a Constraint is 1 when the parity is `setting`, else 0
    };

    Scalar scalar;
    std::vector<std::uint8_t> eighths;
    std::vector<Word> couplings;  // with lower parameters only
    std::vector<Factor> factors;
};

// 2^count values with one exponent.
struct Sum {
    std::vector<Complex> values;
    std::int64_t exponent = kZeroExponent;

    explicit Sum(int count = 0) : values(bit(count)) {}

    // The scalar on this sum's scale, which is first raised if the scalar would dwarf it.
    Complex align(const Scalar& scalar);
    void add(const Sum& other) { add_scaled(values, exponent, other.values, other.exponent); }
    void multiply(const Sum& other);
    bool zero() const { return exponent == kZeroExponent; }
};

// Evaluates terms as in Sutcliffe and Kissinger (arXiv 2403.06777), with vector instructions in place of a GPU.
class TermEvaluator {
   public:
    // The sum is for the assignments from `first` on, which is a multiple of its size.
    void add(const Term& term, Word first, Sum& sum);
    // What that costs, over what it does for a term with no factors.
    static double passes(const Term& term);

   private:
    std::vector<std::uint8_t> phases_, parities_, codes_;
    std::vector<Complex> lookup_, product_;
};

}  // namespace zx
