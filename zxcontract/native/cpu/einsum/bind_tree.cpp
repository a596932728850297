// The bindings of a whole tree of products. bindings.pyi documents them.
#include <deque>

#include "common/bindings.hpp"
#include "common/bits.hpp"
#include "cpu/einsum/backend.hpp"
#include "cpu/einsum/numpy_array.hpp"
#include "cpu/einsum/tree_run.hpp"

namespace zx::regroup {
namespace {

constexpr double kMostSlices = 0x1p63;

std::vector<Index> contiguous_strides(const SlicedTree& tree) {
    std::vector<Index> strides;
    for (const std::vector<int>& term : tree.inputs) {
        strides.resize(strides.size() + term.size());
        std::uint64_t stride = tree.type.parts;
        for (std::size_t from_end = 1; from_end <= term.size(); ++from_end) {
            strides[strides.size() - from_end] = stride;
            stride *= tree.sizes.at(term[term.size() - from_end]);
            if (stride >> 56) throw std::overflow_error("an operand has over 2^55 entries");
        }
    }
    return strides;
}

// It keeps the program for the strides that it last saw.
struct CompiledTree {
    CompiledTree(std::vector<std::vector<int>> inputs, std::vector<int> output, std::vector<Index> sizes,
                 std::vector<std::pair<int, int>> merges, std::vector<int> sliced, bool single, bool complex)
        : tree{{single ? 4 : 8, complex ? 2 : 1},
               std::move(inputs),
               std::move(output),
               std::move(sizes),
               std::move(merges),
               std::move(sliced)},
          program(std::make_shared<const TreeProgram>(tree, contiguous_strides(tree))) {}

    const SlicedTree tree;
    std::shared_ptr<const TreeProgram> program;
};

class BoundTree {
   public:
    BoundTree(CompiledTree& compiled, const nb::list& arrays, const Device& device, bool pooled) {
        const SlicedTree& tree = compiled.tree;
        require(arrays.size() == tree.inputs.size(), "each input needs one array");
        std::vector<const void*> operands;
        std::vector<Index> strides;
        for (const std::vector<int>& term : tree.inputs) {
            const Array& array = arrays_.emplace_back(arrays[operands.size()]);
            require(array.type == tree.type, "an array is not of the tree's type");
            auto index = term.begin();
            for (int axis = 0; axis < array.rank(); ++axis) {
                if (array.size(axis) == 1) continue;
                require(index != term.end() && tree.sizes[*index++] == array.size(axis),
                        "an array has the wrong shape");
                strides.push_back(array.stride(axis));
            }
            require(index == term.end(), "an array has too few axes");
            operands.push_back(array.data());
        }
        for (const int index : tree.sliced) slices_ *= tree.sizes[index];
        if (slices_ >= kMostSlices) throw std::overflow_error("it has over 2^63 slices");
        if (strides != compiled.program->strides)
            compiled.program = std::make_shared<const TreeProgram>(tree, std::move(strides));
        run_.emplace(compiled.program, operands, device, pooled);
    }
    BoundTree(const BoundTree&) = delete;

    const TreeProgram& program() const { return *run_->program; }
    double log_loss() const { return run_->log_loss(); }

    std::int64_t sum(std::uint64_t first, std::uint64_t count, nb::handle total, const Device& device) {
        const Array written(total);
        const EntryType type = program().type, wanted = {slices_ == 1 ? type.real_bytes : 8, type.parts};
        require(written.type == wanted && written.contiguous() && written.writable() && written.rank() == 1 &&
                    written.size(0) * type.parts == program().result_length,
                "the total has the wrong type or size");
        require(first + count >= first && double(first + count) <= slices_, "there are not so many slices");
        const std::unique_lock alone(running_, std::try_to_lock);
        require(alone.owns_lock(), "another thread is using this arena");
        return without_gil(device, [&](Team& team) { return run_->sum(first, count, written.data(), team); });
    }

   private:
    std::deque<Array> arrays_;
    double slices_ = 1;
    std::optional<TreeRun> run_;
    std::mutex running_;
};

}  // namespace

void bind_tree(nb::module_& module) {
    using namespace nb::literals;
    using Indices = std::vector<int>;
    nb::class_<CompiledTree>(module, "CompiledTree")
        .def(nb::init<std::vector<Indices>, Indices, std::vector<Index>, std::vector<std::pair<int, int>>, Indices,
                      bool, bool>(),
             "inputs"_a, "output"_a, "sizes"_a, "merges"_a, "sliced"_a, "single"_a, "complex"_a)
        .def("costs",
             [](const CompiledTree& self) {
                 const TreeProgram& program = *self.program;
                 return std::array<double, 7>{program.constants.terms,  program.slice.terms, program.constants.cycles,
                                              program.slice.cycles,     program.largest,     TreeRun::bytes(program),
                                              double(program.own_bytes)};
             })
        .def("sequence", [](const CompiledTree& self) { return self.program->sequence; });
    nb::class_<BoundTree>(module, "BoundTree")
        .def(nb::init<CompiledTree&, const nb::list&, const Device&, bool>(), "tree"_a, "arrays"_a, "device"_a,
             "pooled"_a)
        .def("result_indices", [](const BoundTree& self) { return self.program().result_indices; })
        .def("log_loss", &BoundTree::log_loss)
        .def("sum", &BoundTree::sum, "first"_a, "count"_a, "total"_a, "device"_a);
}

}  // namespace zx::regroup
