#include "cpu/kernels/halves_code.hpp"
#include "cpu/kernels/pass_code.hpp"

const zx::PassKernel zx::avx2_passes[2] = {PassCode<double, 2>::run, PassCode<float, 3>::run};
const zx::HalvesKernels zx::avx2_halves[2] = {HalvesCode<double, 2>::kKernels, HalvesCode<float, 3>::kKernels};
