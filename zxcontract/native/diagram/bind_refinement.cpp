#include "common/bindings.hpp"
#include "diagram/refinement.hpp"

namespace zx {
namespace {

auto refined_cut(InArray<int> ends, InArray<double> term_bits, int open_count, InArray<int> pairs,
                 std::array<InArray<double>, 4> prices, InArray<int> start, long moves,
                 std::pair<double, double> temperatures, Word seed, double seconds) {
    const CutPrices tables{view(prices[0]), view(prices[1]), view(prices[2]), view(prices[3])};
    const CutProblem problem{view(ends), view(term_bits), open_count, view(pairs), tables};
    std::vector<int> blocks(start.data(), start.data() + start.size());
    const double time = without_gil(1, seconds, [&](Team& team) {
        return refine_cut(problem, blocks, moves, temperatures.first, temperatures.second, seed, team);
    });
    return std::pair(to_numpy(std::move(blocks)), time);
}

}  // namespace

void bind_refinement(nb::module_& module) {
    using namespace nb::literals;
    module.attr("MOST_BLOCKS") = kMostBlocks;
    module.def("refine_cut", &refined_cut, "ends"_a, "term_bits"_a, "open_count"_a, "pairs"_a, "prices"_a, "blocks"_a,
               "moves"_a, "temperatures"_a, "seed"_a, "seconds"_a);
}

}  // namespace zx
