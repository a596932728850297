// The bindings of packing and running a program on the processor. bindings.pyi documents them.
#include "program/bind.hpp"

#include "cpu/run.hpp"
#include "trees/bind_search.hpp"

namespace zx {
namespace {

const Kernels& kernels_for(bool single) { return chosen_kernels(single ? Precision::Single : Precision::Double); }

PackedProgram compile_and_pack(const ParityNetwork& network, const Tree& tree, std::size_t spare_entries, bool single,
                               const Device* device) {
    const Kernels& kernels = kernels_for(single);
    return without_gil(device ? *device : Device(1, kUnlimitedBytes, kForever), [&](Team& team) {
        return PackedProgram(Program(network, tree.merges, spare_entries, kernels.lane_bits, team), kernels, team);
    });
}

PackedProgram pack_program(const Program& program, bool single, const Device& device) {
    const Kernels& kernels = kernels_for(single);
    return without_gil(device, [&](Team& team) { return PackedProgram(program, kernels, team); });
}

nb::dict count_work(const PackedProgram& packed) {
    double passes = 0, passed_entries = 0, rotations = 0, moves = 0, of_kind[TileOp::Mix + 1] = {};
    double products = 0, vector_products = 0, batched_products = 0, summing_products = 0, multiply_adds = 0;
    for (const auto& stage : packed.stages) {
        for (const PackedInstruction& instruction : stage) {
            if (const auto* packed_pass = std::get_if<PackedPass>(&instruction)) {
                const Pass& pass = packed_pass->pass;
                ++passes;
                passed_entries += std::ldexp(1.0, std::max(pass.before.rank, pass.after.rank));
                for (std::size_t at = 0; at < pass.ops.size(); ++at) {
                    ++of_kind[pass.ops[at].kind];
                    if (pass.ops[at].kind == TileOp::Step && packed.program.sources[pass.tags[at]].slot == kNoSlot)
                        ++rotations;
                }
            } else if (const auto* product = std::get_if<PackedMultiply>(&instruction)) {
                ++products;
                if (std::ssize(product->left.own) >= packed.kernels->products->row_bits) ++vector_products;
                if (!product->left.batch.empty()) ++batched_products;
                if (!product->left.summed.empty()) ++summing_products;
                multiply_adds += std::ldexp(1.0, product->out.rank + int(product->left.summed.size()));
            } else if (const auto* copy = std::get_if<PackedCopy>(&instruction)) {
                if (copy->from.id == copy->to.id) ++moves;
            }
        }
    }
    const std::pair<const char*, double> listed[] = {{"passes", passes},
                                                     {"passed_entries", passed_entries},
                                                     {"steps", of_kind[TileOp::Step]},
                                                     {"folds", of_kind[TileOp::Fold]},
                                                     {"grows", of_kind[TileOp::Grow]},
                                                     {"rotations", rotations},
                                                     {"vector_products", vector_products},
                                                     {"direct_products", products - vector_products},
                                                     {"batched_products", batched_products},
                                                     {"summing_products", summing_products},
                                                     {"multiply_adds", multiply_adds},
                                                     {"moves", moves},
                                                     {"kept_tables", packed.program.kept_tables.size()}};
    nb::dict counts;
    for (const auto& [name, count] : listed) counts[name] = count;
    return counts;
}

auto run_rows(ProgramRunner& runner, InArray<std::uint8_t> values, std::size_t rows, Word first, Word slices,
              const Device& device) {
    const int open = runner.network().open;
    require(rows <= bit(kWidestTable) >> open, "the answer is too large");
    const Reservation answer(device.allocator, rows * sizeof(Complex) << open);
    std::vector<Complex> mantissas(rows << open);
    std::vector<std::int64_t> exponents(rows);
    without_gil(device, [&](Team& team) { runner.run(view(values), first, slices, mantissas, exponents, team); });
    return std::pair(to_numpy(std::move(mantissas)), to_numpy(std::move(exponents)));
}

// The masks x1, x2, z1 and z2, then the 16 entries of a dense gate, or a and c of a step X^x1 Z^z1.
using GivenOperation = std::pair<std::array<Word, 4>, std::vector<Complex>>;

// Runs each pass as it is built. Nothing is folded, so the stored index stays the given one.
class PassApplier final : public PassBuilder {
   public:
    PassApplier(const Kernels& kernels, Storage storage, void* table, Team& team)
        : PassBuilder(kernels, storage, true), kernels_(kernels), table_(table), team_(team) {}

    void apply(const GivenOperation& operation) {
        const auto& [x1, x2, z1, z2] = operation.first;
        const std::vector<Complex>& numbers = operation.second;
        const int tag = int(coefficients_.size());
        if (numbers.size() == 16) {
            coefficients_.push_back({1, 0, 0, 0, reinterpret_cast<const double*>(numbers.data())});
            return add(TableOperation::gate(x1, x2, z1, z2, tag));
        }
        require(numbers.size() == 2 && numbers[0].imag() == 0, "a step takes a real and a complex number");
        coefficients_.push_back({numbers[0].real(), numbers[1].real(), numbers[1].imag()});
        add(TableOperation::step({x1, z1}, tag));
    }

   private:
    void emit(Pass&& pass) override {
        std::vector<Coefficient> chosen;
        for (const int tag : pass.tags) chosen.push_back(coefficients_[tag]);
        run_pass(pass, kernels_, table_, chosen.data(), &team_);
    }
    void emit(const Relayout&) override {}

    const Kernels& kernels_;
    void* table_;
    Team& team_;
    std::vector<Coefficient> coefficients_;
};

auto run_passes(InArray<Complex> start, const std::vector<GivenOperation>& operations, bool single, int threads) {
    require(ones(Word{start.size()}) == 1, "a table's size is a power of two");
    const Kernels& kernels = kernels_for(single);
    const int rank = highest(Word{start.size()});
    const Storage storage{rank, rank < kernels.lane_bits ? 0 : kernels.lane_bits};
    const Arena table(storage.parts() * part_bytes(kernels.precision));
    std::vector<Complex> entries(start.size());
    without_gil(threads, kForever, [&](Team& team) {
        for (Word at = 0; at < bit(rank); ++at)
            storage.set_entry(table.data(), kernels.precision, at, start.data()[at]);
        PassApplier applier(kernels, storage, table.data(), team);
        for (const GivenOperation& operation : operations) applier.apply(operation);
        applier.end_pass();
        for (Word at = 0; at < bit(rank); ++at) entries[at] = storage.entry(table.data(), kernels.precision, at);
    });
    return to_numpy(std::move(entries));
}

}  // namespace

void bind_parity(nb::module_& module) {
    using namespace nb::literals;
    bind_search(module).def("compile", &compile_and_pack, "tree"_a, "spare_entries"_a, "single"_a = false,
                            "device"_a = nb::none());
    bind_program(module);
    nb::class_<PackedProgram>(module, "PackedProgram")
        .def_prop_ro("bytes", &PackedProgram::bytes)
        .def_prop_ro("lane_bits", [](const PackedProgram& packed) { return packed.kernels->lane_bits; })
        .def_prop_ro("counts", &count_work);
    module.def("pack", &pack_program, "program"_a, "single"_a, "device"_a);
    nb::class_<ProgramRunner>(module, "Runner")
        .def(nb::init<const PackedProgram&>(), "program"_a, nb::keep_alive<1, 2>())
        .def("run", &run_rows, "values"_a, "rows"_a, "first"_a, "slices"_a, "device"_a);
    module.def("run_passes", &run_passes, "table"_a, "operations"_a, "single"_a, "threads"_a);
}

}  // namespace zx
