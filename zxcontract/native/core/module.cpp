#include "common/python.hpp"
#include "common/vectors.hpp"

NB_MODULE(_core, module) {
    module.def("vectors", [] { return static_cast<int>(zx::chosen_vectors()); });
}
