#include "core/parity/kernels_body.hpp"

const zx::Kernels zx::scalar_kernels = zx::make_kernels<0, 0>();
const zx::Kernels zx::portable_kernels = zx::make_kernels<1, 0>();
