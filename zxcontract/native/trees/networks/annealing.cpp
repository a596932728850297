#include "trees/networks/annealing.hpp"

#include <numeric>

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
    std::vector<ChangingTree::Node> cheapest = tree.nodes();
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

// A window is a connected part of the tree. It is the tree of a small network, whose tensors are the subtrees below.
Merges annealed_in_windows(const Forest& start, const MergePrices& prices, LogSize limit, const Cooling& cooling,
                           Random& random, Team& team) {
    const Stopwatch watch;
    const int tensors = start.graph().tensors(), least_leaves = kLeastWindow + random.below(kLeastWindow);
    Forest result(start.graph());
    std::vector<int> leaves_below(start.nodes(), 1);  // in the node's window, or 1 once the node is one of its leaves
    std::vector<int> in_result(start.nodes()), in_window(start.nodes());
    std::iota(in_result.begin(), in_result.begin() + tensors, 0);
    for (int top = tensors; top < start.nodes(); ++top) {
        const auto children_of = [&](int node) { return start.merges()[node - tensors]; };
        leaves_below[top] = leaves_below[children_of(top)[0]] + leaves_below[children_of(top)[1]];
        if (leaves_below[top] < least_leaves && top + 1 < start.nodes()) continue;

        std::vector<int> inner{top}, leaves;  // parents come before their children
        for (std::size_t at = 0; at < inner.size(); ++at) {
            for (int child : children_of(inner[at])) {
                if (leaves_below[child] > 1) {
                    inner.push_back(child);
                } else {
                    in_window[child] = static_cast<int>(leaves.size());
                    leaves.push_back(in_result[child]);
                }
            }
        }
        const Hypergraph network = result.network_of(leaves);
        Forest window(network);
        for (auto node = inner.rbegin(); node != inner.rend(); ++node)
            in_window[*node] = window.merge(in_window[children_of(*node)[0]], in_window[children_of(*node)[1]]);
        Cooling own = cooling;
        own.seconds = (cooling.seconds - watch.seconds()) * inner.size() / (start.nodes() - result.nodes());
        in_result[top] = result.merge_along(leaves, annealed_whole(window, prices, limit, own, random, team));
        leaves_below[top] = 1;
    }
    return result.merges();
}

}  // namespace

Order annealed(const Hypergraph& graph, const Order& start, const Objective& objective, const Cooling& cooling,
               Random& random, Team& team) {
    const Stopwatch watch;
    const bool in_windows = graph.indices() > kMostIndicesAtOnce;
    const bool is_limited = start.width > objective.limit || !start.sliced.empty();
    int stages = 1;
    if (in_windows || is_limited) stages = std::clamp<double>(cooling.sweeps / kLeastSweepsPerStage, 1, kMostStages);

    Order best = start, current = start;
    Objective interim = objective;
    for (double progress = 0; progress < 1;) {
        const double end = progress + 1.0 / stages > 0.999 ? 1 : progress + 1.0 / stages;
        const Cooling stage{beta_at(cooling, progress), beta_at(cooling, end), cooling.sweeps / stages,
                            cooling.seconds * end - watch.seconds()};
        const Hypergraph slice = graph.without(current.sliced);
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
