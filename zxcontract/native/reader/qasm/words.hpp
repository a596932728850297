// Exact arithmetic on integers of any size, whose bits may depend on measurements.
#pragma once

#include "reader/builder/logic.hpp"

namespace zx::reader {

// Two's complement, least significant bit first. The last bit is the sign, and repeats for ever.
using Word = std::vector<Signal>;

inline Signal bit_at(const Word& word, std::size_t index) { return word[std::min(index, word.size() - 1)]; }
void trim(Word& word);
Word wrapped(Word word, std::size_t width, bool is_signed);
Word inverted(Word word);
// A negative distance shifts to the right, and rounds down.
Word shifted(Word word, std::int64_t distance);

Word bitwise(Logic& logic, Signal (Logic::*operation)(Signal, Signal), const Word& a, const Word& b);
Word chosen(Logic& logic, Signal condition, const Word& yes, const Word& no);
Word sum(Logic& logic, const Word& a, const Word& b, Signal carry = kFalse);
inline Word difference(Logic& logic, const Word& a, const Word& b) { return sum(logic, a, inverted(b), kTrue); }
Word product(Logic& logic, const Word& a, const Word& b);
// The quotient, rounded toward zero, and the remainder. The divisor is constant and not zero.
std::pair<Word, Word> divided(Logic& logic, const Word& dividend, const Word& divisor);
Signal is_nonzero(Logic& logic, const Word& word);
// The nearest double to a constant word.
double to_double(Logic& logic, const Word& word);

}  // namespace zx::reader
