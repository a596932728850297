#include "shots/batches.hpp"

#include <cmath>

#include "shots/sampler.hpp"

namespace zx::shots {
namespace {

constexpr std::size_t kBatchesAThread = 4;  // with fewer, threads share each batch instead
constexpr double kLeastSpareBytes = 64 << 20;
constexpr double kRareOutcomesAShot = 2;  // that PossibleShots aims at; with many, it would only magnify rounding

struct OutputTotals {
    int words;
    std::vector<std::int64_t> totals;  // of all shots, and then of those with each output

    void add(const Word* outputs, std::int64_t shots) {
        totals[0] += shots;
        for_each_bit(outputs, words, [&](int output) { totals[output + 1] += shots; });
    }
};

using BatchWork = std::function<void(BatchSampler& sampler, int thread, std::size_t batch)>;

struct ThreadSampler {
    Team alone;
    BatchSampler sampler;

    // Without `shares_work`, it keeps to the thread that makes it.
    ThreadSampler(SimulationContext& context, const CoinTosser& coins, double part_bytes, Team& team, bool shares_work)
        : alone(team.single_thread()), sampler(context, coins, part_bytes, shares_work ? team : alone) {}
};

void run_batches(const CompiledShots& program, Exploration exploration, const BatchRange& batches, bool frugal,
                 Team& team, const BatchWork& work) {
    const auto& [graph, costs] = program;
    const BasicBlock& entry = graph.entry()->block;
    SimulationContext context{graph, costs, {exploration, graph.settings.precision}, graph.reserve(team, frugal), 0};
    context.rule.least_chance = std::min(kRareOutcomesAShot / std::max(costs.measurements, 1), 0.5);
    const CoinTosser coins(entry.coins, entry.row_words(), team);

    const double shots = std::min(batches.size, batches.shots), tables = costs.tables.bytes(shots);
    const double each = tables + costs.batch_bytes(shots), room = room_of(team);
    const bool balanced =
        entry.steps.empty() || batches.count() % team.size() == 0 || batches.count() >= kBatchesAThread * team.size();
    const bool apart = balanced && batches.count() > 1 && team.size() * each <= room;
    // What a thread has beyond its need goes half to larger parts of a batch, and half to spare tables.
    const double surplus = frugal ? 0 : std::max(room / (apart ? team.size() : 1) - each, 0.0);
    const double part_bytes = frugal ? 0 : costs.batch_bytes(shots) - costs.row_bytes(shots) + surplus / 2;
    context.spare_bytes = std::min(surplus / 2 / (apart ? 1 : team.size()), 2 * tables + kLeastSpareBytes);

    std::vector<std::unique_ptr<ThreadSampler>> samplers(team.size());
    const auto run = [&](std::size_t batch, int thread) {
        if (!samplers[thread])
            samplers[thread] = std::make_unique<ThreadSampler>(context, coins, part_bytes, team, !apart);
        work(samplers[thread]->sampler, thread, batch);
    };
    if (apart) return team.for_each(batches.count(), run);
    for (std::size_t batch = 0; batch < batches.count(); ++batch) run(batch, 0);
}

// Calls attempt(team, frugal), and again frugally if the budget runs out.
template <class Attempt>
auto adapting(Team& team, Attempt&& attempt) {
    try {
        // A team cannot go on after a failure, so this attempt has its own.
        Team workers(team.size(), [&team] { team.poll(); }, team.allocator());
        return attempt(workers, false);
    } catch (const OverBudget&) {
        Team alone = team.single_thread();
        return attempt(alone, true);
    }
}

Random random_for(const BatchRange& batches, std::size_t batch) { return Random(batches.seed, batches.first + batch); }

}  // namespace

void draw_rows(const CompiledShots& program, Exploration exploration, const BatchRange& batches,
               std::span<const OutputArray> arrays, Team& team) {
    adapting(team, [&](Team& workers, bool frugal) {
        run_batches(program, exploration, batches, frugal, workers, [&](BatchSampler& sampler, int, std::size_t batch) {
            sampler.list(batches.shots_in(batch), random_for(batches, batch), arrays, batch * batches.size);
        });
    });
}

Histogram<std::int64_t> draw_counts(const CompiledShots& program, const BatchRange& batches, std::size_t most_distinct,
                                    Team& team) {
    return adapting(team, [&](Team& workers, bool frugal) {
        std::vector counts(workers.size(), Histogram<std::int64_t>(program.graph.output_words(), workers));
        const auto work = [&](BatchSampler& sampler, int thread, std::size_t batch) {
            sampler.count(batches.shots_in(batch), random_for(batches, batch), counts[thread]);
            if (counts[thread].rows.size() > most_distinct)
                throw TooLarge("its distinct outcomes need more memory than the budget leaves");
        };
        run_batches(program, Exploration::Shots, batches, frugal, workers, work);
        for (; counts.size() > 1; counts.pop_back())
            for (std::uint32_t at = 0; at < counts.back().rows.size(); ++at) {
                counts[0].add(counts.back().rows[at], counts.back().amounts[at]);
                if (at % 4096 == 0) workers.poll();
            }
        return std::move(counts[0]);
    });
}

std::vector<std::int64_t> draw_totals(const CompiledShots& program, const BatchRange& batches, Team& team) {
    return adapting(team, [&](Team& workers, bool frugal) {
        const OutputTotals none{program.graph.output_words(),
                                std::vector<std::int64_t>(program.graph.readout.outputs() + 1)};
        std::vector<std::int64_t> totals = none.totals;
        std::mutex mutex;
        const auto work = [&](BatchSampler& sampler, int, std::size_t batch) {
            OutputTotals own = none;
            sampler.count(batches.shots_in(batch), random_for(batches, batch), own);
            const std::lock_guard lock(mutex);
            for (std::size_t at = 0; at < totals.size(); ++at) totals[at] += own.totals[at];
        };
        run_batches(program, Exploration::Shots, batches, frugal, workers, work);
        return totals;
    });
}

Histogram<double> follow_branches(const CompiledShots& program, OutcomeRule& rule, Team& team) {
    const auto& [graph, costs] = program;
    const BasicBlock& entry = graph.entry()->block;
    SimulationContext context{graph, costs, rule, graph.reserve(team, false), 0};
    context.spare_bytes = std::min(room_of(team) / 4, costs.tables.bytes(kMostTrajectories) + kLeastSpareBytes);
    Team alone = team.single_thread();
    TrajectorySimulator simulator(context, alone);
    Ensemble start(entry.row_words(), team);
    start.add({1, 1, 0, 0, 0}, entry.initial.data());
    const Ensemble leaves = simulator.run(std::move(start), false);
    rule = simulator.rule();
    Histogram<double> weights(graph.output_words(), team);
    for (std::size_t at = 0; at < leaves.size(); ++at) weights.add(leaves.row(at), leaves.trajectories[at].weight);
    return weights;
}

}  // namespace zx::shots
