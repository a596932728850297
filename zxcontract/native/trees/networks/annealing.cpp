#include "trees/networks/annealing.hpp"

#include "trees/networks/rotations.hpp"
#include "trees/networks/slices.hpp"

namespace zx::ordering {
namespace {

constexpr int kMostStages = 32, kLeastSweepsPerStage = 64, kSweepsPerCheck = 4;

}  // namespace

Order annealed(const Hypergraph& graph, const Order& start, const Objective& objective, const Cooling& cooling,
               Random& random, Team& team) {
    const Stopwatch watch;
    const int stages = static_cast<int>(std::clamp<double>(cooling.sweeps / kLeastSweepsPerStage, 1, kMostStages));
    Order best = start, current = start;
    double sweeps = 0, progress = 0;
    for (int stage = 1; stage <= stages && progress < 1; ++stage) {
        const Hypergraph slice = graph.without(current.sliced);
        const LogSize limit = objective.may_slice ? objective.limit : std::max(objective.limit, best.width - 1);
        RotatingTree tree(Forest(slice, current.merges), objective.prices, limit);
        std::vector<RotatingTree::Node> cheapest;
        double least = INFINITY;
        do {
            tree.set_beta(cooling.first_beta * std::pow(cooling.last_beta / cooling.first_beta, progress));
            for (int sweep = 0; sweep < kSweepsPerCheck; ++sweep) tree.sweep(random);
            if (const double cost = tree.cost(); cost < least) {
                least = cost;
                cheapest = tree.nodes();
            }
            sweeps += kSweepsPerCheck;
            progress = std::max(sweeps / cooling.sweeps, watch.seconds() / cooling.seconds);
            team.poll();
        } while (progress * stages < stage);
        current = sliced_order(Forest(graph, RotatingTree::merges_of(cheapest)), objective, current.sliced, team);
        if (objective.prefers(current, best)) best = current;
    }
    return best;
}

}  // namespace zx::ordering
