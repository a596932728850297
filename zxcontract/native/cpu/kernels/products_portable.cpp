#include "cpu/kernels/product_code.hpp"

const zx::ProductKernels zx::portable_products[2] = {ProductCode<double, 1, 0>::kKernels,
                                                     ProductCode<float, 2, 0>::kKernels};
