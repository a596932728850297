#include "cpu/kernels/sweep_body.hpp"

const zx::energy::SweepKernels zx::energy::avx2_sweeps = zx::energy::Sweeps<2>::all();
