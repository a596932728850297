// All the inner loops for one kind of vector. The choice is made at run time, so that one wheel runs everywhere.
//
// Files named *_avx2.cpp and *_avx512.cpp are built with those instructions. Everything that they define must have
// internal linkage or a name of its own, and they should not instantiate library templates: the linker keeps one
// copy of an inline function, which might then be the vector one.
#pragma once

#include "cpu/einsum/tile.hpp"
#include "cpu/kernels.hpp"
#include "cpu/kernels/sweep.hpp"

namespace zx {

struct KernelSet {
    int vector_bytes;
    Kernels tables[2];  // by Precision
    energy::SweepKernels sweeps;
    regroup::TileCodes einsum;
};

// The widest that the processor runs, lowered by ZXCONTRACT_VECTORS=portable or avx2.
// It reads the environment, so ask once and keep the answer.
const KernelSet& chosen_kernel_set();

extern const KernelSet kPortableKernels, kAvx2Kernels, kAvx512Kernels;

// Tables of a few entries have no lanes, so every set shares these. They are built with the portable set.
template <class Part>
double run_scalar_pass(const PassView& pass, std::uint64_t base, std::uint64_t count);
extern const HalvesKernels kScalarHalves[2];

}  // namespace zx
