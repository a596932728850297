// Vectors of any width, for the kernels. Everything here has internal linkage: see common/vectors.hpp.
#pragma once

#include <type_traits>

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

template <class Element, int Bytes>
struct VectorOf {
    typedef Element Type __attribute__((vector_size(Bytes)));
};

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
    using Vector = typename VectorOf<Part, kBytes>::Type;
    using Mask = typename VectorOf<Bits, kBytes>::Type;
    struct Block {
        Vector real, imag;
    };

    static Mask sign_bits() { return Mask(-Vector{}); }
    static Vector flipped(Vector vector, Mask signs) { return Vector(Mask(vector) ^ signs); }

    // GCC's generic tuning leaves a running sum of products unfused, which halves its speed.
    [[gnu::always_inline]] static Vector fused(Vector a, Vector b, Vector sum) {
#if defined(__FMA__)
        if constexpr (kBytes == 32 && sizeof(Part) == sizeof(float)) return __builtin_ia32_vfmaddps256(a, b, sum);
        else if constexpr (kBytes == 32) return __builtin_ia32_vfmaddpd256(a, b, sum);
#endif
        return a * b + sum;
    }

    // Of one block, into the second-level cache.
    [[gnu::always_inline]] static void prefetch(const void* block) {
        for (std::size_t line = 0; line < sizeof(Block); line += kLineBytes)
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

    static Vector larger(Vector peak, const Block& block) {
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
        return !x ? Exchange::None : kNearIsCheaper && x < kCount / 2 ? Exchange::Near : Exchange::Any;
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
        using Bytes = typename VectorOf<char, kBytes>::Type;
        using Ints = typename VectorOf<int, kBytes>::Type;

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

}  // namespace
}  // namespace zx
