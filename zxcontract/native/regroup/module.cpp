#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <complex>
#include <tuple>

#include "common/python.hpp"
#include "regroup/minpair.hpp"
#include "regroup/product.hpp"

namespace {

using namespace zx;
using namespace zx::regroup;
using namespace nb::literals;

using Complex = std::complex<double>;
using Labels = std::vector<std::int64_t>;
using Strided = nb::ndarray<const Complex, nb::device::cpu>;
using Result = nb::ndarray<Complex, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

constexpr std::size_t kMaxBits = 62;

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

// Gathers the strides of each index. A label that an operand repeats is a diagonal, whose strides add up.
class BitTable {
   public:
    BitTable() {
        labels_.reserve(16);
        bits_.reserve(16);
    }

    void add(Operand operand, std::int64_t label, std::int64_t stride) {
        const std::size_t at = std::ranges::find(labels_, label) - labels_.begin();
        if (at == labels_.size()) {
            require(operand != kResult, "a kept index is in neither tensor");
            require(at < kMaxBits, "a pair may have at most 62 indices between them");
            labels_.push_back(label);
            bits_.push_back({});
        }
        require(operand != kResult || !bits_[at][kResult], "a kept index is repeated");
        bits_[at][operand] += 2 * stride;
    }

    void add_dense(Operand operand, const Labels& labels, std::size_t size) {
        require(labels.size() < kMaxBits && size == std::size_t{1} << labels.size(), "n indices need 2^n values");
        for (std::size_t at = 0; at < labels.size(); ++at) add(operand, labels[at], std::int64_t{1} << at);
    }

    void add_strided(Operand operand, const Labels& labels, const Strided& array) {
        require(labels.size() == array.ndim(), "each axis needs one label");
        for (std::size_t axis = 0; axis < labels.size(); ++axis) {
            require(array.shape(axis) == 2, "each axis must have size 2");
            add(operand, labels[axis], array.stride(axis));
        }
    }

    // A result that follows the larger operand's memory is written in long runs.
    Labels in_memory_order(Labels labels, Operand larger) const {
        std::vector<std::tuple<bool, std::int64_t, std::int64_t>> ranked;
        for (const std::int64_t label : labels) {
            const std::size_t at = std::ranges::find(labels_, label) - labels_.begin();
            require(at < labels_.size(), "a kept index is in neither tensor");
            const bool absent = !bits_[at][larger];
            ranked.emplace_back(absent, std::abs(bits_[at][absent ? 1 - larger : larger]), label);
        }
        std::ranges::sort(ranked);
        std::ranges::transform(ranked, labels.begin(), [](const auto& entry) { return std::get<2>(entry); });
        return labels;
    }

    Product product(const Complex* left, const Complex* right, const Labels& keep, const Result& result) && {
        add_dense(kResult, keep, result.size());
        for (const Complex* data : {left, right, static_cast<const Complex*>(result.data())})
            require(reinterpret_cast<std::uintptr_t>(data) % alignof(double) == 0, "arrays must be aligned");
        return {std::move(bits_),
                reinterpret_cast<const double*>(left),
                reinterpret_cast<const double*>(right),
                {reinterpret_cast<double*>(result.data()), 2 * result.size()}};
    }

   private:
    Labels labels_;
    Bits bits_;
};

int regroup_dense(const InArray<Complex>& left, const Labels& left_labels, const InArray<Complex>& right,
                  const Labels& right_labels, const Result& result, const Labels& keep, int threads, double seconds) {
    BitTable table;
    table.add_dense(kLeft, left_labels, left.size());
    table.add_dense(kRight, right_labels, right.size());
    Product product = std::move(table).product(left.data(), right.data(), keep, result);
    return without_gil(threads, seconds, [&](Team& team) {
        return multiply_rescaled(std::move(product), 2 * left.size(), 2 * right.size(), team);
    });
}

// Returns the result's strides in bytes, one for each label of `output`.
Labels contract_strided(const Strided& left, const Labels& left_labels, const Strided& right,
                        const Labels& right_labels, const Result& result, const Labels& output, int threads) {
    BitTable table;
    table.add_strided(kLeft, left_labels, left);
    table.add_strided(kRight, right_labels, right);
    const Labels keep = table.in_memory_order(output, left.ndim() < right.ndim() ? kRight : kLeft);
    const Product product = std::move(table).product(left.data(), right.data(), keep, result);
    without_gil(threads, kForever, [&](Team& team) { multiply(product, team); });
    Labels strides;
    for (const std::int64_t label : output)
        strides.push_back(sizeof(Complex) << (std::ranges::find(keep, label) - keep.begin()));
    return strides;
}

auto order_by_minpair(std::vector<std::vector<int>> inputs, const std::vector<int>& output,
                      const std::vector<double>& weights) {
    return without_gil(1, kForever, [&](Team& team) { return minpair(std::move(inputs), output, weights, team); });
}

}  // namespace

NB_MODULE(_regroup, module) {
    module.attr("MAX_BITS") = kMaxBits;
    module.attr("MAX_PARTIAL_BITS") = kMaxPartialBits;
    module.def("regroup", regroup_dense, "left"_a, "left_indices"_a, "right"_a, "right_indices"_a,
               "result"_a.noconvert(), "keep"_a, "threads"_a, "seconds"_a);
    module.def("contract", contract_strided, "left"_a.noconvert(), "left_labels"_a, "right"_a.noconvert(),
               "right_labels"_a, "result"_a.noconvert(), "output"_a, "threads"_a);
    module.def("minpair", order_by_minpair, "inputs"_a, "output"_a, "weights"_a);
}
