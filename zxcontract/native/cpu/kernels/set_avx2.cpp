#if defined(__x86_64__)
#define ZX_VECTOR_BYTES 32
#include "cpu/kernels/set_code.hpp"

const zx::KernelSet zx::kAvx2Kernels = kThisSet;
#endif
