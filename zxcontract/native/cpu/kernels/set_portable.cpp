// Vectors of 16 bytes are SSE2 on x86, and NEON on ARM.
#define ZX_VECTOR_BYTES 16
#include "cpu/kernels/set_code.hpp"

namespace zx {

template <class Part>
double run_scalar_pass(const PassView& pass, std::uint64_t base, std::uint64_t count) {
    return PassCode<Part, 0>::run(pass, base, count);
}

template double run_scalar_pass<double>(const PassView&, std::uint64_t, std::uint64_t);
template double run_scalar_pass<float>(const PassView&, std::uint64_t, std::uint64_t);

const HalvesKernels kScalarHalves[2] = {HalvesCode<double, 0>::kKernels, HalvesCode<float, 0>::kKernels};
const KernelSet kPortableKernels = kThisSet;

}  // namespace zx
