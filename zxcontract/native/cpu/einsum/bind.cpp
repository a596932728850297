#include <bit>
#include <complex>

#include "common/bindings.hpp"
#include "common/bits.hpp"
#include "cpu/einsum/backend.hpp"
#include "cpu/einsum/labels.hpp"
#include "cpu/einsum/rescaled.hpp"
#include "trees/minpair.hpp"

namespace zx {
namespace {

using namespace regroup;
using namespace nb::literals;

using Labels = std::vector<Index>;
template <class Real>
using Values = InArray<std::complex<Real>>;
template <class Real>
using Result = nb::ndarray<std::complex<Real>, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

constexpr std::size_t kMaxBits = 62;

template <class Real, class Array>
std::span<Real> reals_of(const Array& values, const Labels& indices) {
    require(indices.size() < kMaxBits && values.size() == std::size_t{1} << indices.size(),
            "n indices need 2^n values");
    require(reinterpret_cast<std::uintptr_t>(values.data()) % alignof(Real) == 0, "arrays must be aligned");
    return {reinterpret_cast<Real*>(values.data()), 2 * values.size()};
}

std::shared_ptr<const Tiling> binary_tiling(EntryType type, const Labels& left, const Labels& right, const Labels& keep,
                                            bool any_order) {
    LabelledAxes axes(type);
    for (const Index label : keep) require(axes.keep(label), "a kept index is repeated");
    for (const Operand operand : {kLeft, kRight}) {
        const Labels& labels = operand == kLeft ? left : right;
        for (std::size_t bit = 0; bit < labels.size(); ++bit)
            require(axes.add(operand, labels[bit], 2, Index{2} << bit), "a pair has too many indices");
    }
    require(axes.has_every_kept_axis(), "a kept index is in neither tensor");
    require(axes.contraction().axes.size() <= kMaxBits, "a pair may have at most 62 indices between them");
    if (!any_order) axes.fix_result();
    return tiling_for(axes.contraction());
}

template <class Real>
std::pair<int, Labels> regroup_pair(const Values<Real>& left, const Labels& left_indices, const Values<Real>& right,
                                    const Labels& right_indices, const Result<Real>& result, const Labels& keep,
                                    const Device& device, bool any_order) {
    const auto in_left = reals_of<const Real>(left, left_indices),
               in_right = reals_of<const Real>(right, right_indices);
    const auto out = reals_of<Real>(result, keep);
    const Reservation arrays(device.allocator, in_left.size_bytes() + in_right.size_bytes() + out.size_bytes());
    const auto tiling = binary_tiling({sizeof(Real), 2}, left_indices, right_indices, keep, any_order);
    const int shift =
        without_gil(device, [&](Team& team) { return multiply_rescaled(*tiling, in_left, in_right, out, team); });
    Labels indices(keep.size());
    for (std::size_t at = 0; at < keep.size(); ++at)
        indices[std::countr_zero(std::uint64_t(tiling->result_strides[at])) - 1] = keep[at];
    return {shift, std::move(indices)};
}

template <class Real>
void bind_regroup(nb::module_& module) {
    module.def("regroup", regroup_pair<Real>, "left"_a.noconvert(), "left_indices"_a, "right"_a.noconvert(),
               "right_indices"_a, "result"_a.noconvert(), "keep"_a, "device"_a, "any_order"_a = false);
}

auto order_by_minpair(std::vector<std::vector<int>> inputs, const std::vector<int>& output,
                      const std::vector<double>& weights) {
    return without_gil(1, kForever, [&](Team& team) { return minpair(std::move(inputs), output, weights, team); });
}

}  // namespace

void bind_einsum(nb::module_& module) {
    module.attr("MAX_BITS") = kMaxBits;
    module.attr("MAX_PARTIAL_BITS") = kMaxPartialBits;
    bind_regroup<double>(module);
    bind_regroup<float>(module);
    module.def("minpair", order_by_minpair, "inputs"_a, "output"_a, "weights"_a);
    bind_backend(module);
}

}  // namespace zx
