#include "cpu/kernel_set.hpp"

#include <cstdlib>
#include <string_view>

namespace zx {

const KernelSet& chosen_kernel_set() {
#if defined(__x86_64__)
    const char* const setting = std::getenv("ZXCONTRACT_VECTORS");
    const std::string_view widest = setting ? setting : "";
    const bool has_avx2 =
        __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
    const bool has_avx512 =
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    if (has_avx2 && widest != "portable") return has_avx512 && widest != "avx2" ? kAvx512Kernels : kAvx2Kernels;
#endif
    return kPortableKernels;
}

const Kernels& chosen_kernels(Precision precision) { return chosen_kernel_set().tables[static_cast<int>(precision)]; }

}  // namespace zx
