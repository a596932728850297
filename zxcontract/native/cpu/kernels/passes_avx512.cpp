#include "cpu/kernels/halves_code.hpp"
#include "cpu/kernels/pass_code.hpp"

const zx::PassKernel zx::avx512_passes[2] = {PassCode<double, 3>::run, PassCode<float, 4>::run};
const zx::HalvesKernels zx::avx512_halves[2] = {HalvesCode<double, 3>::kKernels, HalvesCode<float, 4>::kKernels};
