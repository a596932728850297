#include "cpu/kernels/product_code.hpp"

const zx::ProductKernels zx::avx2_products[2] = {ProductCode<double, 2, 0>::kKernels,
                                                 ProductCode<float, 3, 0>::kKernels};
