#include "trees/networks/annealing.hpp"

#include "trees/networks/changing_tree.hpp"
#include "trees/networks/slices.hpp"

namespace zx::ordering {
namespace {

// A regraft's cost is that of a long path, so the same change in the network is a far smaller ratio than a rotation's.
constexpr double kRegraftBetaFactor = 16;
constexpr int kTensorsPerRegraft = 10;  // a sweep then spends about as long on regrafts as on rotations
constexpr int kSweepsPerCheck = 4;
// Slices and windows are chosen anew between stages.
constexpr int kMostStages = 64, kLeastSweepsPerStage = 24;
constexpr double kLimitReachedAt = 0.6;
// Rows of bits make a move slow in a network with more indices, so there the tree is annealed in windows.
constexpr int kMostIndicesAtOnce = 2048, kLeastWindow = 256;

double beta_at(const Cooling& cooling, double progress) {
    return cooling.first_beta * std::pow(cooling.last_beta / cooling.first_beta, progress);
}

Merges annealed_whole(const Forest& start, const MergePrices& prices, LogSize limit, const Cooling& cooling,
                      Random& random, Team& team) {
    const Stopwatch watch;
    const int tensors = start.graph().tensors();
    if (tensors < 3) return start.merges();
    ChangingTree tree(start, prices, limit);
    std::vector<ChangingTree::MergeNode> cheapest = tree.nodes();
    double least = INFINITY;
    for (double sweeps = kSweepsPerCheck, progress = 0; progress < 1; sweeps += kSweepsPerCheck) {
        const double beta = beta_at(cooling, progress);
        for (int sweep = 0; sweep < kSweepsPerCheck; ++sweep) {
            tree.rotate_all(beta, random);
            tree.regraft_some(tensors / kTensorsPerRegraft + 1, kRegraftBetaFactor * beta, random);
        }
        if (const double cost = tree.cost(); cost < least) {
            least = cost;
            cheapest = tree.nodes();
        }
        progress = std::max(sweeps / cooling.sweeps, watch.part_of(cooling.seconds));
        team.poll();
    }
    return ChangingTree::merges_of(cheapest);
}

// Each window is the tree of a small network, whose tensors are the subtrees below it.
Merges annealed_in_windows(const Forest& start, const MergePrices& prices, LogSize limit, const Cooling& cooling,
                           Random& random, Team& team) {
    const Stopwatch watch;
    auto windows = windows_of(start.merges(), kLeastWindow + random.below(kLeastWindow), [](int) { return 1; });
    std::size_t merges_left = start.merges().size();
    for (TreeWindow& window : windows) {
        Cooling own = cooling;
        own.seconds = (cooling.seconds - watch.seconds()) * window.merges.size() / merges_left;
        if (own.seconds <= 0) break;
        const IndexGraph network = start.network_of(window.subtrees);
        window.merges = annealed_whole(Forest(network, window.merges), prices, limit, own, random, team);
        merges_left -= window.merges.size();
    }
    return joined_windows(windows, start.graph().tensors());
}

}  // namespace

PricedOrder annealed(const IndexGraph& graph, const PricedOrder& start, const Objective& objective,
                     const Cooling& cooling, Random& random, Team& team) {
    const Stopwatch watch;
    const bool in_windows = graph.indices() > kMostIndicesAtOnce && graph.tensors() > kLeastWindow;
    const bool is_limited = start.width > objective.limit || !start.sliced.empty();
    int stages = 1;
    if (in_windows || is_limited) stages = std::clamp<double>(cooling.sweeps / kLeastSweepsPerStage, 1, kMostStages);

    PricedOrder best = start, current = start;
    Objective interim = objective;
    for (double progress = 0; progress < 1;) {
        const double end = progress + 1.0 / stages > 0.999 ? 1 : progress + 1.0 / stages;
        const Cooling stage{beta_at(cooling, progress), beta_at(cooling, end), cooling.sweeps / stages,
                            cooling.seconds * end - watch.seconds()};
        const IndexGraph slice = graph.without(current.sliced);
        // Without slices, the tree is pressed to be narrower than any before.
        const LogSize limit = std::max(objective.limit, objective.may_slice ? current.width : best.width - 1);
        const auto anneal = in_windows ? annealed_in_windows : annealed_whole;
        const Merges merges = anneal(Forest(slice, current.merges), objective.prices, limit, stage, random, team);

        progress = std::max(end, watch.part_of(cooling.seconds));
        const double excess_left = std::max(1 - progress / kLimitReachedAt, 0.0);
        if (start.width > objective.limit)
            interim.limit = objective.limit + static_cast<LogSize>(excess_left * (start.width - objective.limit));
        current = sliced_order(Forest(graph, merges), interim, current.sliced, team);
        if (objective.prefers(current, best)) best = current;
    }
    return best;
}

}  // namespace zx::ordering
