#include "common/bindings.hpp"
#include "diagram/refinement.hpp"

namespace zx {

void bind_refinement(nb::module_& module) {
    module.attr("MOST_BLOCKS") = kMostBlocks;
    module.def("refine_cut", [](InArray<int> ends, InArray<double> term_bits, int open, InArray<int> pairs,
                                std::array<InArray<double>, 4> prices, InArray<int> start, long moves,
                                std::pair<double, double> temperatures, Word seed, double seconds) {
        const CutProblem problem{view(ends),
                                 view(term_bits),
                                 open,
                                 view(pairs),
                                 {view(prices[0]), view(prices[1]), view(prices[2]), view(prices[3])}};
        std::vector<int> blocks(start.data(), start.data() + start.size());
        const double time = without_gil(1, seconds, [&](Team& team) {
            return refine_cut(problem, blocks, moves, temperatures.first, temperatures.second, seed, team);
        });
        return std::pair(to_numpy(std::move(blocks)), time);
    });
}

}  // namespace zx
