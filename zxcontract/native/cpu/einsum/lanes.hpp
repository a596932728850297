// Loading vectors from scattered entries, and taking complex ones apart. Only tile_code.hpp includes this.
#pragma once

#include <utility>
#ifdef __FMA__
#include <immintrin.h>
#endif

#include "cpu/einsum/tile.hpp"

#define ZX_INLINE [[gnu::always_inline]] inline

namespace zx::regroup {
namespace {

template <class Real, int Lanes>
struct VectorOf {
    typedef Real Type __attribute__((vector_size(Lanes * sizeof(Real))));
};
template <class Real, int Lanes>
using Vector = typename VectorOf<Real, Lanes>::Type;

template <int... Lane>
using Each = std::integer_sequence<int, Lane...>;
template <int Lanes>
using EachOf = std::make_integer_sequence<int, Lanes>;

template <class T>
ZX_INLINE T load(const void* from) {
    T value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
}

template <class T>
ZX_INLINE void store(void* to, T value) {
    __builtin_memcpy(to, &value, sizeof value);
}

// sum + a * b. GCC declines to fuse a running sum by itself, which costs a third of the speed.
template <class Real, class V>
ZX_INLINE V add_product(V sum, V a, Real b) {
#if defined(__FMA__) && ZX_VECTOR_BYTES == 64
    if constexpr (sizeof(Real) == 4) return _mm512_fmadd_ps(a, _mm512_set1_ps(b), sum);
    else return _mm512_fmadd_pd(a, _mm512_set1_pd(b), sum);
#elif defined(__FMA__) && ZX_VECTOR_BYTES == 32
    if constexpr (sizeof(Real) == 4) return _mm256_fmadd_ps(a, _mm256_set1_ps(b), sum);
    else return _mm256_fmadd_pd(a, _mm256_set1_pd(b), sum);
#else
    return sum + a * b;
#endif
}

template <class Unit, class Real, int... Lane>
ZX_INLINE auto gather_units(const Real* base, const Index* at, Each<Lane...>) {
    return Vector<Unit, sizeof...(Lane)>{load<Unit>(base + at[Lane])...};
}

template <class Half, int... Lane>
ZX_INLINE auto concatenate(Half low, Half high, Each<Lane...>) {
    return __builtin_shufflevector(low, high, Lane...);
}

// Lanes / Parts entries, from base + at[0], base + at[1], ...
template <class Real, int Lanes, int Parts>
ZX_INLINE Vector<Real, Lanes> gather(const Real* base, const Index* at) {
    if constexpr (Parts == 1) return gather_units<Real>(base, at, EachOf<Lanes>{});
    else if constexpr (sizeof(Real) == 4)
        return (Vector<Real, Lanes>)gather_units<double>(base, at, EachOf<Lanes / 2>{});
    else if constexpr (Lanes == 2) return load<Vector<Real, 2>>(base + at[0]);
    else
        return concatenate(gather<Real, Lanes / 2, 2>(base, at), gather<Real, Lanes / 2, 2>(base, at + Lanes / 4),
                           EachOf<Lanes>{});
}

// The real (0) or imaginary (1) parts of two vectors of entries. Shuffles are only cheap within 16 bytes, so the
// entries come out in an order of their own, which `interleave` undoes.
template <int Part, class V, int... Lane>
ZX_INLINE V take_part(V first, V second, Each<Lane...>) {
    constexpr int kLanes = sizeof...(Lane), kGroup = 16 * kLanes / sizeof(V), kHalf = kGroup / 2;
    return __builtin_shufflevector(
        first, second, (Lane % kGroup / kHalf * kLanes + Lane / kGroup * kGroup + Lane % kHalf * 2 + Part)...);
}

// The first (0) or second (1) vector of entries.
template <int Which, class V, int... Lane>
ZX_INLINE V interleave(V real, V imaginary, Each<Lane...>) {
    constexpr int kLanes = sizeof...(Lane), kGroup = 16 * kLanes / sizeof(V), kHalf = kGroup / 2;
    return __builtin_shufflevector(real, imaginary,
                                   (Lane % 2 * kLanes + Lane / kGroup * kGroup + Which * kHalf + Lane % kGroup / 2)...);
}

}  // namespace
}  // namespace zx::regroup
