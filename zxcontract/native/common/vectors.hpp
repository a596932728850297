// Which vector instructions to use, decided at run time so that one wheel runs everywhere.
//
// Files named *_avx2.cpp and *_avx512.cpp are built with those instructions. Everything that they define must have
// internal linkage or a name of its own, and they should not instantiate library templates: the linker keeps one
// copy of an inline function, which might then be the vector one.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstring>

namespace zx {

enum class Vectors { Portable = 0, Avx2 = 1, Avx512 = 2 };

// The widest that the processor has, lowered by ZXCONTRACT_VECTORS=portable or avx2.
inline Vectors chosen_vectors() {
    Vectors best = Vectors::Portable;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2")) {
        const bool wide = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
                          __builtin_cpu_supports("avx512bw");
        best = wide ? Vectors::Avx512 : Vectors::Avx2;
    }
#endif
    const char* cap = std::getenv("ZXCONTRACT_VECTORS");
    if (cap && !std::strcmp(cap, "portable")) return Vectors::Portable;
    if (cap && !std::strcmp(cap, "avx2")) return std::min(best, Vectors::Avx2);
    return best;
}

}  // namespace zx
