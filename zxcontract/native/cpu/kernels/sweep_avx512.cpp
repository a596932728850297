#include "cpu/kernels/sweep_body.hpp"

const zx::energy::SweepKernels zx::energy::avx512_sweeps = zx::energy::Sweeps<3>::all();
