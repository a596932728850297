#include "cpu/kernels/product_code.hpp"

const zx::ProductKernels zx::avx512_products[2] = {ProductCode<double, 3, 1>::kKernels,
                                                   ProductCode<float, 4, 1>::kKernels};
