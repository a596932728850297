// Passes without a network, so that tests can hold each kind of step against its definition.
#include "common/arena.hpp"
#include "common/bindings.hpp"
#include "cpu/passes.hpp"

namespace zx {
namespace {

// The masks x1, x2, z1 and z2, then the 16 entries of a dense gate, or a and c of a step X^x1 Z^z1.
using Operation = std::pair<std::array<Word, 4>, std::vector<Complex>>;

// Runs each pass as it is built. Nothing grows or folds, so the index bits stay where they are.
class Applier final : public PassBuilder {
   public:
    Applier(const Kernels& kernels, Storage storage, void* table, Team& team)
        : PassBuilder(kernels, storage, true), kernels_(kernels), table_(table), team_(team) {}

    void apply(const Operation& operation) {
        const auto& [x1, x2, z1, z2] = operation.first;
        const std::vector<Complex>& numbers = operation.second;
        const int tag = int(coefficients_.size());
        if (numbers.size() == 16) {
            coefficients_.push_back({1, 0, 0, 0, reinterpret_cast<const double*>(numbers.data())});
            return mix(x1, x2, z1, z2, tag);
        }
        require(numbers.size() == 2 && numbers[0].imag() == 0, "a step takes a real and a complex number");
        coefficients_.push_back({numbers[0].real(), numbers[1].real(), numbers[1].imag()});
        step({x1, z1}, tag);
    }

   private:
    void emit(Pass&& pass) override {
        std::vector<Coefficient> chosen;
        for (const int tag : pass.tags) chosen.push_back(coefficients_[tag]);
        run_pass(pass, kernels_, table_, chosen.data(), &team_);
    }
    void emit(const Relayout&) override {}
    void repack(const Repacking&) override {}

    const Kernels& kernels_;
    void* table_;
    Team& team_;
    std::vector<Coefficient> coefficients_;
};

auto run_passes(InArray<Complex> start, const std::vector<Operation>& operations, bool single, int threads) {
    require(ones(Word{start.size()}) == 1, "a table's size is a power of two");
    const Kernels& kernels = chosen_kernels(single ? Precision::Single : Precision::Double);
    const int rank = highest(Word{start.size()});
    const Storage storage{rank, rank < kernels.lane_bits ? 0 : kernels.lane_bits};
    const Arena table(storage.parts() * part_bytes(kernels.precision));
    std::vector<Complex> entries(start.size());
    without_gil(threads, kForever, [&](Team& team) {
        for (Word at = 0; at < bit(rank); ++at)
            storage.set_entry(table.data(), kernels.precision, at, start.data()[at]);
        Applier applier(kernels, storage, table.data(), team);
        for (const Operation& operation : operations) applier.apply(operation);
        applier.end_pass();
        for (Word at = 0; at < bit(rank); ++at) entries[at] = storage.entry(table.data(), kernels.precision, at);
    });
    return to_numpy(std::move(entries));
}

}  // namespace

void bind_passes(nb::module_& module) { module.def("run_passes", &run_passes); }

}  // namespace zx
