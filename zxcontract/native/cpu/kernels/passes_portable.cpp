#include "cpu/kernels/halves_code.hpp"
#include "cpu/kernels/pass_code.hpp"

const zx::PassKernel zx::scalar_passes[2] = {PassCode<double, 0>::run, PassCode<float, 0>::run};
const zx::PassKernel zx::portable_passes[2] = {PassCode<double, 1>::run, PassCode<float, 2>::run};
const zx::HalvesKernels zx::scalar_halves[2] = {HalvesCode<double, 0>::kKernels, HalvesCode<float, 0>::kKernels};
const zx::HalvesKernels zx::portable_halves[2] = {HalvesCode<double, 1>::kKernels, HalvesCode<float, 2>::kKernels};
