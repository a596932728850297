// Vectors of any width, for all the kernels. Everything here has internal linkage: see cpu/kernel_set.hpp.
#pragma once

#include <type_traits>
#include <utility>

#include "cpu/kernels.hpp"
#include "cpu/kernels/flush.hpp"

namespace zx {
namespace {

inline constexpr std::size_t kLineBytes = 64;
#if defined(__AVX2__)
inline constexpr bool kAvx2 = true;
#else
inline constexpr bool kAvx2 = false;
#endif

inline int odd(std::uint64_t word) { return __builtin_popcountll(word) & 1; }

template <class Element, int Count>
struct VectorType {
    typedef Element Type __attribute__((vector_size(Count * sizeof(Element))));
};
template <class Element, int Count>
using VectorOf = typename VectorType<Element, Count>::Type;

// How the lanes of a vector are exchanged, lane l with lane l ^ x. Each way is a separate copy of a loop.
enum class Exchange {
    None,
    Near,  // within each 16 bytes, which costs half as much on AVX2
    Any,
};

template <class Part, int LaneBits>
struct Lanes {
    static constexpr int kCount = 1 << LaneBits, kBytes = kCount * sizeof(Part);
    using Bits = std::conditional_t<sizeof(Part) == sizeof(float), std::int32_t, std::int64_t>;
    using Vector = VectorOf<Part, kCount>;
    using Mask = VectorOf<Bits, kCount>;
    struct SplitBlock {
        Vector real, imag;

        // The compiler would copy the whole struct in narrower pieces.
        [[gnu::always_inline]] void assign(const SplitBlock& other) {
            real = other.real;
            imag = other.imag;
        }
    };

    static Mask sign_bits() { return Mask(-Vector{}); }
    static Vector flipped(Vector vector, Mask signs) { return Vector(Mask(vector) ^ signs); }

    // GCC's generic tuning leaves a running sum of products unfused, which halves its speed.
    [[gnu::always_inline]] static Vector fused(Vector a, Vector b, Vector sum) {
#if defined(__FMA__) && !defined(__clang__)
        if constexpr (kBytes == 32 && sizeof(Part) == sizeof(float)) return __builtin_ia32_vfmaddps256(a, b, sum);
        else if constexpr (kBytes == 32) return __builtin_ia32_vfmaddpd256(a, b, sum);
#endif
#if defined(__AVX512F__) && !defined(__clang__)
        constexpr int kCurrentRounding = 4;
        if constexpr (kBytes == 64 && sizeof(Part) == sizeof(float))
            return __builtin_ia32_vfmaddps512_mask(a, b, sum, 0xffff, kCurrentRounding);
        else if constexpr (kBytes == 64) return __builtin_ia32_vfmaddpd512_mask(a, b, sum, 0xff, kCurrentRounding);
#endif
        return a * b + sum;
    }

    // Of one block, into the second-level cache.
    [[gnu::always_inline]] static void prefetch(const void* block) {
        for (std::size_t line = 0; line < sizeof(SplitBlock); line += kLineBytes)
            __builtin_prefetch(static_cast<const char*>(block) + line, 0, 2);
    }

    // Lane l of the result is lane order[l].
    static Vector picked(Vector vector, Mask order) {
#if defined(__clang__)
        Vector result;
        for (int lane = 0; lane < kCount; ++lane) result[lane] = vector[order[lane] & (kCount - 1)];
        return result;
#else
        return __builtin_shuffle(vector, order);
#endif
    }

    // Stores past the caches. That pays only where a block fills whole lines, as it does from AVX2 on.
    static void stream(Vector& target, Vector value) {
#if defined(__AVX2__)
        asm("vmovntps %1, %0" : "=m"(target) : "v"(value));
#else
        target = value;
#endif
    }

    static Vector larger(Vector peak, const SplitBlock& block) {
        const Vector real = Vector(Mask(block.real) & ~sign_bits()), imag = Vector(Mask(block.imag) & ~sign_bits());
        const Vector both = real > imag ? real : imag;
        return both > peak ? both : peak;
    }

    static double largest(Vector peak) {
        Part result = 0;
        for (int lane = 0; lane < kCount; ++lane) result = peak[lane] > result ? peak[lane] : result;
        return result;
    }

    template <class Numbers>
    static Numbers numbered() {
        Numbers numbers{};
        for (unsigned at = 0; at < sizeof(Numbers) / sizeof(numbers[0]); ++at) numbers[at] = at;
        return numbers;
    }

    // The sign bit of each lane l with z.l odd.
    static Mask signs(unsigned z) {
        Mask bits = numbered<Mask>() & Bits(z);
        bits ^= bits >> 2;
        return (bits ^ bits >> 1) << (8 * sizeof(Part) - 1);
    }

    static Mask listed_signs(std::uint32_t lanes) {
        return (Mask{} + Bits(lanes)) >> numbered<Mask>() << (8 * sizeof(Part) - 1);
    }

    static constexpr bool kNearIsCheaper = kAvx2 && kBytes == 32;
    static Exchange exchange_for(unsigned x) {
        if (!x) return Exchange::None;
        return kNearIsCheaper && x < kCount / 2 ? Exchange::Near : Exchange::Any;
    }

    template <Exchange exchange>
    class Exchanger {
       public:
        explicit Exchanger(unsigned x = 0) {
            if constexpr (exchange == Exchange::Near) order_ = Mask(numbered<Bytes>() ^ char(x * sizeof(Part)));
            else if constexpr (kNearIsCheaper) order_ = Mask(numbered<Ints>() ^ int(x * sizeof(Part) / sizeof(int)));
            else order_ = numbered<Mask>() ^ Bits(x);
        }

        Vector operator()(Vector vector) const {
            if constexpr (exchange == Exchange::None) return vector;
            else if constexpr (kCount == 2) return Vector{vector[1], vector[0]};
#if defined(__AVX2__)
            else if constexpr (exchange == Exchange::Near)
                return Vector(__builtin_ia32_pshufb256(Bytes(vector), Bytes(order_)));
            else if constexpr (kBytes == 32) return Vector(__builtin_ia32_permvarsi256(Ints(vector), Ints(order_)));
#endif
            else return shuffled(vector);
        }

       private:
        using Bytes = VectorOf<char, kBytes>;
        using Ints = VectorOf<int, kBytes / sizeof(int)>;

        Vector shuffled(Vector vector) const {
            if constexpr (kBytes == 16) {
                // The baseline of x86 has no shuffle by a variable order. These branches always go the same way.
                if (order_[0] & 1) vector = Vector{vector[1], vector[0], vector[3], vector[2]};
                return order_[0] & 2 ? Vector{vector[2], vector[3], vector[0], vector[1]} : vector;
            } else {
                return picked(vector, order_);
            }
        }

        Mask order_;
    };
};

// The rest is for arrays that are not the engine's own: they have any alignment, and interleaved complex entries.

template <int... Lane>
using Each = std::integer_sequence<int, Lane...>;
template <int Count>
using EachOf = std::make_integer_sequence<int, Count>;

template <class T>
[[gnu::always_inline]] inline T load_unaligned(const void* from) {
    T value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
}

template <class T>
[[gnu::always_inline]] inline void store_unaligned(void* to, T value) {
    __builtin_memcpy(to, &value, sizeof value);
}

template <class Unit, class Real, int... Lane>
[[gnu::always_inline]] inline auto gather_units(const Real* base, const std::int64_t* at, Each<Lane...>) {
    return VectorOf<Unit, sizeof...(Lane)>{load_unaligned<Unit>(base + at[Lane])...};
}

template <class Half, int... Lane>
[[gnu::always_inline]] inline auto concatenate(Half low, Half high, Each<Lane...>) {
    return __builtin_shufflevector(low, high, Lane...);
}

// Count / Parts entries, from base + at[0], base + at[1], ...
template <class Real, int Count, int Parts>
[[gnu::always_inline]] inline VectorOf<Real, Count> gather(const Real* base, const std::int64_t* at) {
    if constexpr (Parts == 1) return gather_units<Real>(base, at, EachOf<Count>{});
    else if constexpr (sizeof(Real) == 4)
        return (VectorOf<Real, Count>)gather_units<double>(base, at, EachOf<Count / 2>{});
    else if constexpr (Count == 2) return load_unaligned<VectorOf<Real, 2>>(base + at[0]);
    else
        return concatenate(gather<Real, Count / 2, 2>(base, at), gather<Real, Count / 2, 2>(base, at + Count / 4),
                           EachOf<Count>{});
}

// The real (0) or imaginary (1) parts of two vectors of entries. Shuffles are only cheap within 16 bytes, so the
// entries come out in an order of their own, which `interleave` undoes.
template <int Part, class V, int... Lane>
[[gnu::always_inline]] inline V take_part(V first, V second, Each<Lane...>) {
    constexpr int kLanes = sizeof...(Lane), kGroup = 16 * kLanes / sizeof(V), kHalf = kGroup / 2;
    return __builtin_shufflevector(
        first, second, (Lane % kGroup / kHalf * kLanes + Lane / kGroup * kGroup + Lane % kHalf * 2 + Part)...);
}

// The first (0) or second (1) vector of entries.
template <int Which, class V, int... Lane>
[[gnu::always_inline]] inline V interleave(V real, V imaginary, Each<Lane...>) {
    constexpr int kLanes = sizeof...(Lane), kGroup = 16 * kLanes / sizeof(V), kHalf = kGroup / 2;
    return __builtin_shufflevector(real, imaginary,
                                   (Lane % 2 * kLanes + Lane / kGroup * kGroup + Which * kHalf + Lane % kGroup / 2)...);
}

}  // namespace
}  // namespace zx
