#include "core/parity/kernels_body.hpp"

const zx::Kernels zx::avx2_kernels = zx::make_kernels<2, 0>();
