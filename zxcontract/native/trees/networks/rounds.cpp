#include "trees/networks/rounds.hpp"

#include "trees/networks/exact.hpp"
#include "trees/networks/slices.hpp"
#include "trees/networks/starts.hpp"

namespace zx::ordering {
namespace {

// The search's own work on one core, in seconds. A sweep and a start are priced for each tensor.
constexpr double kSweepSeconds = 50e-9, kSweepSecondsPerWord = 5e-9, kStartSeconds = 2e-6, kExactMergeSeconds = 3e-9;
constexpr double kWorthThreads = 4e-4;
constexpr double kShareOfTimeLeft = 0.95;  // a run that ends late is lost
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
constexpr double kHottest = 2, kHottestIfShort = 4, kColdest = 10, kLastBeta = 25;

struct OutOfTime {};

class RoundsOfRuns {
   public:
    RoundsOfRuns(const IndexGraph& graph, const Objective& objective, const Allowance& allowance, Word seed, Team& team)
        : graph_(graph), objective_(objective), allowance_(allowance), seed_(seed), team_(team) {}

    std::vector<PricedOrder> orders() const {
        std::vector<PricedOrder> found;
        for (const RunResult& result : kept_) found.push_back(result.order);
        return found;
    }

    void search() {
        if (graph_.tensors() <= kAlwaysExact && try_exact()) return;
        Random random(seed_);
        for (int kind = 0; kind < kKindsOfStart; ++kind) {
            const auto start = [&](Team& team) {
                keep({measured(starting_tree(graph_, kind, 0, random, team), objective_, team), kind});
            };
            if (kept_.empty()) start(team_);
            else if (can_afford(kStartSeconds * graph_.tensors())) within_time(start);
        }
        for (int round = 0; graph_.tensors() >= 3; ++round) {
            const double price = price_of_round(), exact_price = kExactMergeSeconds * std::pow(3, graph_.tensors()) / 2;
            const bool is_time_for_exact = graph_.tensors() <= kMostTensorsForExact && exact_price < 4 * price;
            if (is_time_for_exact && can_afford(exact_price) && try_exact()) break;
            if (!can_afford(price)) break;
            make_round(round);
            spent_ += price;
            if (allowance_.is_timed() && agreements_ >= kAgreementsToEnd && sweeps_ >= kSweepsToEnd) break;
            if (sweeps_ >= kSweepsPerRun * std::pow(runs_ / kFirstRuns, 3) && runs_ < kMostRuns) runs_ *= 2;
            else sweeps_ *= 2;
        }
    }

   private:
    struct RunResult {
        PricedOrder order;
        int kind = 0;  // of the start that it came from
    };

    const PricedOrder& best() const { return kept_.front().order; }

    PricedOrder measured(const Merges& merges, const Objective& objective, Team& team) const {
        return sliced_order(Forest(graph_, merges), objective, {}, team);
    }

    void keep(RunResult result) {
        auto place = kept_.begin();
        while (place != kept_.end() && objective_.prefers(place->order, result.order)) ++place;
        if (place != kept_.end() && !objective_.prefers(result.order, place->order)) return;
        kept_.insert(place, std::move(result));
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
            PricedOrder order = measured(exact_tree(graph_, objective_, team), objective_, team);
            is_settled = order.sliced.empty() && (!objective_.may_slice || order.width + kOneBit < objective_.limit);
            keep({std::move(order)});
        };
        if (kept_.empty()) find(team_);
        else within_time(find);
        return is_settled;
    }

    bool can_afford(double price) const {
        if (allowance_.is_timed()) return allowance_.seconds_left() > 0;
        if (!std::isinf(allowance_.work_seconds)) return spent_ + price <= allowance_.work_seconds;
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
    PricedOrder run_afresh(int kind, Cooling cooling, Random& random, Team& team) const {
        const Stopwatch watch;
        const double seconds = cooling.seconds;
        const Objective unlimited{objective_.prices, kNoLimit, objective_.may_slice};
        PricedOrder order;
        const int starts = std::min<double>(1 + cooling.sweeps / kSweepsPerStart, kMostStartsPerRun);
        for (int start = 0; start < starts && (start == 0 || watch.seconds() < seconds / 8); ++start) {
            PricedOrder other = measured(starting_tree(graph_, kind, random.uniform(), random, team), unlimited, team);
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

    RunResult run(int round, int number, int continued, double seconds, Team& team) const {
        Random random(seed_, runs_made_ + number + 1);
        const double hottest = sweeps_ < kSweepsPerRun ? kHottestIfShort : kHottest;
        const Cooling cooling{hottest * std::pow(kColdest / hottest, random.uniform()), kLastBeta, sweeps_, seconds};
        if (number < continued) {
            const RunResult& start = kept_[(round == 0 ? number : number / 2) % kept_.size()];
            return {annealed(graph_, start.order, objective_, cooling, random, team), start.kind};
        }
        const int kind = number % 2 == 0 ? kept_[0].kind : (round + number / 2) % kKindsOfStart;
        return {run_afresh(kind, cooling, random, team), kind};
    }

    // The first round anneals the starts. In later ones half of the runs go on from the best orders. The others begin
    // afresh, since annealing seldom changes the direction in which a tree sweeps a network: in turn from the kind of
    // start that has done best, and from any kind.
    void make_round(int round) {
        const int runs = allowance_.is_timed() ? std::max(runs_, team_.size()) : runs_;
        const int continued = round == 0 ? std::min<int>(kept_.size(), runs) : runs / 2;
        Team one_thread = team_.single_thread();
        Team& workers = price_of_round() > kWorthThreads ? team_ : one_thread;
        std::vector<RunResult> results(runs);
        workers.for_each(runs, [&](std::size_t at, int) {
            const int number = static_cast<int>(at), turns_left = (runs - number - 1) / workers.size() + 1;
            const double seconds = kShareOfTimeLeft * allowance_.seconds_left() / turns_left;
            within_time([&](Team& team) { results[at] = run(round, number, continued, seconds, team); });
        });
        runs_made_ += runs;

        const PricedOrder before = best();
        for (const RunResult& result : results)
            if (!result.order.merges.empty()) keep(result);
        const auto agrees = [&](const RunResult& result) { return result.order.cost < kAgreeWithin * best().cost; };
        // After the first round, the runs that went on from the best order are no evidence for it.
        const bool is_confirmed = round == 0 ? std::count_if(results.begin(), results.end(), agrees) >= 2
                                             : std::any_of(results.begin() + continued, results.end(), agrees);
        const bool is_narrower = before.width > std::max(best().width, objective_.limit);
        update_expectation(is_narrower ? 1 : 1 - best().cost / before.cost, is_confirmed);
    }

    void update_expectation(double gain, bool is_confirmed) {
        agreements_ = is_confirmed && gain < kAgreeWithin - 1 ? agreements_ + 1 : 0;
        if (agreements_ > 0) expected_gain_ = agreements_ == 1 ? kLeastGain : kGainOnceAgreed;
        else expected_gain_ = std::clamp(std::max(0.7 * expected_gain_, 0.5 * gain), kLeastGain, kFirstGain);
    }

    const IndexGraph& graph_;
    const Objective& objective_;
    const Allowance& allowance_;
    const Word seed_;
    Team& team_;

    std::vector<RunResult> kept_;  // the best first
    double spent_ = 0, sweeps_ = kFirstSweeps;
    int runs_ = kFirstRuns, runs_made_ = 0, agreements_ = 0;
    double expected_gain_ = kFirstGain;
    bool tried_exact_ = false;
};

}  // namespace

std::vector<PricedOrder> search_in_rounds(const IndexGraph& graph, const Objective& objective,
                                          const Allowance& allowance, Word seed, Team& team) {
    RoundsOfRuns rounds(graph, objective, allowance, seed, team);
    rounds.search();
    return rounds.orders();
}

}  // namespace zx::ordering
