#include "trees/networks/rounds.hpp"

#include "trees/networks/exact.hpp"
#include "trees/networks/slices.hpp"
#include "trees/networks/starts.hpp"

namespace zx::ordering {
namespace {

// The search's own work on one core, in seconds. A sweep and a start are priced for each tensor.
constexpr double kSweepSeconds = 50e-9, kSweepSecondsPerWord = 5e-9, kStartSeconds = 2e-6, kExactMergeSeconds = 3e-9;
constexpr double kWorthThreads = 4e-4;
constexpr int kAlwaysExact = 7;

// The part of the job that the next round is expected to save: at first, at least, and at least once runs from
// different starts end at the same cost.
constexpr double kFirstGain = 0.3, kLeastGain = 0.05, kGainOnceAgreed = 0.01;
constexpr double kAgreeWithin = 1.01;
// A job longer than this counts as the geometric mean of the two, and a job that nobody can run counts as this.
constexpr double kLongJob = 100, kEndlessJob = 1e7;
// A search with a given time ends early if its runs have agreed so often in a row, and have this many sweeps.
constexpr int kAgreementsToEnd = 4, kSweepsToEnd = 2000;

constexpr int kFirstSweeps = 24, kFirstRuns = 4, kMostRuns = 64, kMostKept = 8;
// Runs grow longer with each round up to these sweeps. From there, every fourth round doubles their number instead.
constexpr int kSweepsPerRun = 96;
constexpr int kSweepsPerStart = 200, kMostStartsPerRun = 16;

// Lattices and circuits gain from heat. Networks of many small tensors on few indices lose their shape in it, and
// are slow to find it again. So each run draws its first inverse temperature from a range.
constexpr double kHottest = 1.5, kColdest = 10, kLastBeta = 25;

struct OutOfTime {};

class RoundsOfRuns {
   public:
    RoundsOfRuns(const Hypergraph& graph, const Objective& objective, const Allowance& allowance, Word seed, Team& team)
        : graph_(graph), objective_(objective), allowance_(allowance), seed_(seed), team_(team) {}

    Order search() {
        if (graph_.tensors() <= kAlwaysExact && try_exact()) return best();
        Random random(seed_);
        keep(measured(starting_tree(graph_, 0, random, team_), objective_, team_));
        for (int kind = 1; kind < kKindsOfStart && can_afford(kStartSeconds * graph_.tensors()); ++kind)
            within_time([&](Team& team) { keep(measured(starting_tree(graph_, kind, random, team), objective_, team)); });

        for (int round = 0; graph_.tensors() >= 3; ++round) {
            const double price = price_of_round(), exact_price = kExactMergeSeconds * std::pow(3, graph_.tensors()) / 2;
            const bool is_time_for_exact = graph_.tensors() <= kMostTensorsForExact && exact_price < 4 * price;
            if (is_time_for_exact && can_afford(exact_price) && try_exact()) break;
            if (!can_afford(price)) break;
            make_round(round);
            if (allowance_.is_timed() && agreements_ >= kAgreementsToEnd && sweeps_ >= kSweepsToEnd) break;
            if (sweeps_ >= kSweepsPerRun * std::pow(runs_ / kFirstRuns, 3) && runs_ < kMostRuns) runs_ *= 2;
            else sweeps_ *= 2;
        }
        return best();
    }

   private:
    const Order& best() const { return kept_.front(); }

    Order measured(const Merges& merges, const Objective& objective, Team& team) const {
        return sliced_order(Forest(graph_, merges), objective, {}, team);
    }

    void keep(Order order) {
        for (const Order& other : kept_)
            if (other.cost == order.cost && other.width == order.width) return;
        auto place = kept_.begin();
        while (place != kept_.end() && !objective_.prefers(order, *place)) ++place;
        kept_.insert(place, std::move(order));
        if (kept_.size() > kMostKept) kept_.pop_back();
    }

    // Runs work(team) on this thread, and gives it up if the time passes meanwhile.
    void within_time(const std::function<void(Team&)>& work) const {
        if (allowance_.seconds_left() <= 0) return;
        Team team(1, [this] {
            team_.poll();
            if (allowance_.seconds_left() < 0) throw OutOfTime{};
        });
        try {
            work(team);
        } catch (const OutOfTime&) {
            // The orders that were found before it stand.
        }
    }

    // Whether that has settled the search. The best tree with slices need not be the best without.
    bool try_exact() {
        if (tried_exact_) return false;
        tried_exact_ = true;
        bool is_settled = false;
        const auto find = [&](Team& team) {
            Order order = measured(exact_tree(graph_, objective_, team), objective_, team);
            is_settled = order.sliced.empty() && (!objective_.may_slice || order.width + kOneBit < objective_.limit);
            keep(std::move(order));
        };
        if (kept_.empty()) find(team_);
        else within_time(find);
        return is_settled;
    }

    bool can_afford(double price) const {
        if (allowance_.is_timed()) return allowance_.seconds_left() > 0;
        const double job = std::max(best().cost * allowance_.seconds_per_cost, allowance_.least_job_seconds);
        const double at_stake = job > kEndlessJob ? kLongJob : std::min(job, std::sqrt(kLongJob * job));
        return price < expected_gain_ * at_stake;
    }

    double price_of_round() const {
        const int words = std::min(graph_.indices() / 64, 32);
        const double sweep = (kSweepSeconds + kSweepSecondsPerWord * words) * (best().sliced.empty() ? 1 : 2);
        return runs_ * graph_.tensors() * (sweeps_ * sweep + kStartSeconds / 2);
    }

    // The best of a few starts of one kind is annealed without a limit, which it may well meet by itself.
    Order run_afresh(int kind, Cooling cooling, Random& random, Team& team) const {
        const Stopwatch watch;
        const double seconds = cooling.seconds;
        const Objective unlimited{objective_.prices, kNoLimit, objective_.may_slice};
        Order order;
        const int starts = std::min<double>(1 + cooling.sweeps / kSweepsPerStart, kMostStartsPerRun);
        for (int start = 0; start < starts && (start == 0 || watch.seconds() < seconds / 8); ++start) {
            Order other = measured(starting_tree(graph_, kKindsOfStart + kind, random, team), unlimited, team);
            if (other.cost < order.cost) order = std::move(other);
        }
        const bool is_limited = !best().sliced.empty() || best().width + kOneBit > objective_.limit;
        const double share = is_limited ? 0.3 : 1, sweeps = cooling.sweeps;
        cooling.sweeps = share * sweeps;
        cooling.seconds = share * (seconds - watch.seconds());
        order = annealed(graph_, order, unlimited, cooling, random, team);
        if (!is_limited) return measured(order.merges, objective_, team);
        cooling.sweeps = sweeps - cooling.sweeps;
        cooling.seconds = seconds - watch.seconds();
        return annealed(graph_, order, objective_, cooling, random, team);
    }

    // Half of the runs begin afresh, since annealing seldom changes the direction in which a tree sweeps a network.
    // The others go on from the best orders. In the first round those are the starts, and all are taken.
    void make_round(int round) {
        const int runs = allowance_.is_timed() ? std::max(runs_, team_.size()) : runs_;
        const int continued = round == 0 ? std::min<int>(kept_.size(), runs) : runs / 2;
        const bool uses_threads = price_of_round() > kWorthThreads;
        const int threads = uses_threads ? team_.size() : 1;
        std::vector<Order> results(runs);
        const auto run = [&](std::size_t number, int) {
            const int at = static_cast<int>(number), turns_left = (runs - at + threads - 1) / threads;
            Random random(seed_, runs_made_ + at + 1);
            // Short runs have no time to recover from heat.
            const double hottest = sweeps_ < kSweepsPerRun ? 2 * kHottest : kHottest;
            const Cooling cooling{hottest * std::pow(kColdest / hottest, random.uniform()), kLastBeta, sweeps_,
                                  0.95 * allowance_.seconds_left() / turns_left};
            within_time([&](Team& team) {
                const int rank = round == 0 ? at : at / 2 % kept_.size();
                if (at < continued) results[at] = annealed(graph_, kept_[rank], objective_, cooling, random, team);
                else results[at] = run_afresh((starts_made_ + at - continued) % kKindsOfStart, cooling, random, team);
            });
        };
        if (uses_threads) team_.for_each(runs, run);
        else team_.single_thread().for_each(runs, run);
        runs_made_ += runs;
        starts_made_ += runs - continued;

        const Order before = best();
        for (const Order& order : results)
            if (!order.merges.empty()) keep(order);
        const double gain = best().width < before.width && before.width > objective_.limit ? 1 : 1 - best().cost / before.cost;
        const auto agrees = [&](const Order& order) { return order.cost < kAgreeWithin * best().cost; };
        const auto independent = results.begin() + (round == 0 ? 0 : continued);
        const bool is_agreed = gain < kAgreeWithin - 1 && std::count_if(independent, results.end(), agrees) >= (round == 0 ? 2 : 1);
        agreements_ = is_agreed ? agreements_ + 1 : 0;
        expected_gain_ = std::clamp(std::max(0.6 * expected_gain_, 0.5 * gain), kLeastGain, kFirstGain);
        if (is_agreed) expected_gain_ = agreements_ > 1 ? kGainOnceAgreed : kLeastGain;
    }

    const Hypergraph& graph_;
    const Objective& objective_;
    const Allowance& allowance_;
    const Word seed_;
    Team& team_;

    std::vector<Order> kept_;  // the best first
    double sweeps_ = kFirstSweeps;
    int runs_ = kFirstRuns, runs_made_ = 0, starts_made_ = 0, agreements_ = 0;
    double expected_gain_ = kFirstGain;
    bool tried_exact_ = false;
};

}  // namespace

Order search_in_rounds(const Hypergraph& graph, const Objective& objective, const Allowance& allowance, Word seed,
                       Team& team) {
    return RoundsOfRuns(graph, objective, allowance, seed, team).search();
}

}  // namespace zx::ordering
