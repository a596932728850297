#if defined(__x86_64__)
#define ZX_VECTOR_BYTES 64
#include "cpu/kernels/set_code.hpp"

const zx::KernelSet zx::kAvx512Kernels = kThisSet;
#endif
