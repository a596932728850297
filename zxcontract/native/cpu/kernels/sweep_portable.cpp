#include "cpu/kernels/sweep_body.hpp"

const zx::energy::SweepKernels zx::energy::portable_sweeps = zx::energy::Sweeps<1>::all();
