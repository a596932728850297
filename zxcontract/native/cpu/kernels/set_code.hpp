// A whole set of kernels. Each set_*.cpp defines ZX_VECTOR_BYTES, and includes this under its own compiler flags.
#pragma once

#include "cpu/kernel_set.hpp"
#include "cpu/kernels/einsum_code.hpp"
#include "cpu/kernels/halves_code.hpp"
#include "cpu/kernels/pass_code.hpp"
#include "cpu/kernels/product_code.hpp"
#include "cpu/kernels/sweep_code.hpp"

namespace zx {
namespace {

template <class Part>
constexpr int kLaneBits = __builtin_ctz(ZX_VECTOR_BYTES / sizeof(Part));

// AVX-512 has twice the registers, so its products take two blocks of rows at once.
constexpr int kProductBlockBits = ZX_VECTOR_BYTES == 64 ? 1 : 0;

template <class Part>
constexpr Kernels kernels_of(Precision precision) {
    return {precision,
            kLaneBits<Part>,
            PassCode<Part, kLaneBits<Part>>::run,
            run_scalar_pass<Part>,
            &ProductCode<Part, kLaneBits<Part>, kProductBlockBits>::kKernels,
            &HalvesCode<Part, kLaneBits<Part>>::kKernels,
            &kScalarHalves[static_cast<int>(precision)]};
}

constexpr KernelSet kThisSet{ZX_VECTOR_BYTES,
                             {kernels_of<double>(Precision::Double), kernels_of<float>(Precision::Single)},
                             energy::SweepCode<kLaneBits<double>>::all(),
                             regroup::kTiles};

}  // namespace
}  // namespace zx
