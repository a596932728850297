#include "common/vectors.hpp"
#include "cpu/kernels.hpp"

namespace zx {

const Kernels& chosen_kernels(Precision precision) {
    const auto make = [](Vectors vectors, Precision of) {
        const PassKernel* const passes[] = {portable_passes, avx2_passes, avx512_passes};
        const ProductKernels* const products[] = {portable_products, avx2_products, avx512_products};
        const HalvesKernels* const halves[] = {portable_halves, avx2_halves, avx512_halves};
        // Each kind of vector is twice as wide as the last, from two doubles.
        const int kind = static_cast<int>(vectors), at = static_cast<int>(of);
        return Kernels{of,
                       1 + kind + spare_bits(of),
                       passes[kind][at],
                       scalar_passes[at],
                       &products[kind][at],
                       &halves[kind][at],
                       &scalar_halves[at]};
    };
    static const Kernels sets[3][2] = {
        {make(Vectors::Portable, Precision::Double), make(Vectors::Portable, Precision::Single)},
        {make(Vectors::Avx2, Precision::Double), make(Vectors::Avx2, Precision::Single)},
        {make(Vectors::Avx512, Precision::Double), make(Vectors::Avx512, Precision::Single)}};
    return sets[static_cast<int>(chosen_vectors())][static_cast<int>(precision)];
}

}  // namespace zx
