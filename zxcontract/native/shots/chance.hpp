// Exact draws from the distributions that shots need.
#pragma once

#include <cstdint>

#include "common/bits.hpp"

namespace zx::shots {

// How many of `trials` take the second of two ways, which have these weights.
//
// The chance is rounded to 40 bits first. So tables that differ only by rounding, as merged ones may on another number
// of threads, give the same draws.
std::int64_t binomial(std::int64_t trials, double first, double second, Random& random);

std::int64_t poisson(double mean, Random& random);

// A whole number below `limit`. What is left of `word` is still uniform, and serves for another draw.
inline Word take_below(Word limit, Word& word) {
    const Wide product = Wide{word} * limit;
    word = static_cast<Word>(product);
    return static_cast<Word>(product >> 64);
}

}  // namespace zx::shots
