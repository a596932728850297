#include "core/parity/kernels_body.hpp"

const zx::Kernels zx::avx512_kernels = zx::make_kernels<3, 1>();
