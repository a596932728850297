// Exact arithmetic on integers of any size, whose bits may depend on measurements.
#pragma once

#include "reader/qasm/signals.hpp"

namespace zx::reader {

// Two's complement, least significant bit first. The last bit is the sign, and repeats for ever.
using SignalWord = std::vector<Signal>;

inline Signal bit_at(const SignalWord& word, std::size_t index) { return word[std::min(index, word.size() - 1)]; }
void trim(SignalWord& word);
SignalWord wrapped(SignalWord word, std::size_t width, bool is_signed);
SignalWord inverted(SignalWord word);
// A negative distance shifts to the right, and rounds down.
SignalWord shifted(SignalWord word, std::int64_t distance);

SignalWord bitwise(SignalGraph& logic, Signal (SignalGraph::*operation)(Signal, Signal), const SignalWord& a,
                   const SignalWord& b);
SignalWord chosen(SignalGraph& logic, Signal condition, const SignalWord& yes, const SignalWord& no);
SignalWord sum(SignalGraph& logic, const SignalWord& a, const SignalWord& b, Signal carry = kFalse);
inline SignalWord difference(SignalGraph& logic, const SignalWord& a, const SignalWord& b) {
    return sum(logic, a, inverted(b), kTrue);
}
SignalWord product(SignalGraph& logic, const SignalWord& a, const SignalWord& b);
// The quotient, rounded toward zero, and the remainder. The divisor is constant and not zero.
std::pair<SignalWord, SignalWord> divided(SignalGraph& logic, const SignalWord& dividend, const SignalWord& divisor);
Signal is_nonzero(SignalGraph& logic, const SignalWord& word);
// The nearest double to a constant word.
double to_double(SignalGraph& logic, const SignalWord& word);

}  // namespace zx::reader
