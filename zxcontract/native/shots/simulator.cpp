// Where an ensemble goes: dividing, merging and branching. steps.cpp has what happens to it.
#include "shots/simulator.hpp"

#include <numeric>
#include <utility>

namespace zx::shots {
namespace {

constexpr std::size_t kSharedBytes = 16 << 20;  // that may pile up before there are enough tables for every thread
constexpr int kPartsAThread = 16;

// Its shots, or its probability where every branch is followed.
double weight_of(const Ensemble& ensemble) {
    double weight = 0;
    for (const Trajectory& trajectory : ensemble.trajectories) weight += trajectory.shots * trajectory.weight;
    return weight;
}

}  // namespace

struct TrajectorySimulator::ThreadSimulator {
    Team team;
    TrajectorySimulator simulator;

    ThreadSimulator(SimulationContext& context, Team& whole) : team(whole.single_thread()), simulator(context, team) {}
};

TrajectorySimulator::TrajectorySimulator(SimulationContext& context, Team& team)
    : context_(context),
      team_(team),
      rule_(context.rule),
      workspace_(context.graph.kernels, context.spare_bytes, team),
      threads_(team.size()),
      leaves_(context.graph.output_words(), team) {}

TrajectorySimulator::~TrajectorySimulator() = default;

Ensemble TrajectorySimulator::run(Ensemble ensemble, bool has_errors) {
    ensemble.tables.push_back(workspace_.unit());
    merges_to_skip_ = 0;
    if (!has_errors) add_errors(context_.graph.entry()->block, ensemble);
    advance(context_.graph.entry(), 0, std::move(ensemble), nullptr);
    run_waiting_blocks();
    return std::exchange(leaves_, leaves_.sibling(leaves_.words));
}

// Earlier blocks go first, so all shots have left a loop before any runs what follows it.
void TrajectorySimulator::run_waiting_blocks() {
    while (!waiting_blocks_.empty()) {
        auto next = waiting_blocks_.extract(waiting_blocks_.begin());
        const BlockPointer& compiled = next.key().second;
        merge_tables(compiled->first_storage, next.mapped());
        advance(compiled, 0, std::move(next.mapped()), nullptr);
    }
}

void TrajectorySimulator::advance(BlockPointer compiled, std::size_t at, Ensemble ensemble, MergePoint* merge_point) {
    while (ensemble.size()) {
        team_.poll();
        const BasicBlock& block = compiled->block;
        if (merge_point && at == merge_point->step) {
            if (rule_.is_exhaustive() && merge_point->waiting.size() + ensemble.size() > 2 * kMostTrajectories)
                throw TooManyBranches{};
            merge_point->waiting.absorb(std::move(ensemble));
            return;
        }
        if (at == block.steps.size()) {
            if (!branch(compiled, ensemble)) break;
            at = 0;
            continue;
        }
        const BlockStep& step = block.steps[at];
        if (!merge_point && step.merge_point) {
            MergePoint next{step.merge_point, ensemble.sibling(ensemble.words)};
            advance(compiled, at, std::move(ensemble), &next);
            ensemble = std::move(next.waiting);
            at = next.step;
            merge_tables(std::get<TableMeasurement>(block.steps[at - 1].action).after(), ensemble);
            continue;
        }
        if (const auto* evolution = std::get_if<Evolution>(&step.action)) {
            list_by_signs(*evolution, ensemble);
            if (!fit(compiled, at, evolution->room, ensemble, merge_point)) return;
            evolve(block, *evolution, ensemble);
        } else if (const auto* measurement = std::get_if<TableMeasurement>(&step.action)) {
            if (!fit(compiled, at, std::max(measurement->room, measurement->before.rank), ensemble, merge_point))
                return;
            measure(block, *measurement, ensemble);
        } else if (const auto* final_draw = std::get_if<FinalDraw>(&step.action)) {
            draw(block, *final_draw, ensemble);
        } else {
            conjoin(block, std::get<AndGate>(step.action), ensemble);
        }
        ++at;
        if (rule_.is_exhaustive()) toss_coins(block, block.coins_by_step[at], ensemble);
        reject(step.rejects, ensemble);
    }
    ensemble.clear(workspace_);
}

bool TrajectorySimulator::fit(const BlockPointer& compiled, std::size_t at, int room, Ensemble& ensemble,
                              MergePoint* merge_point) {
    const std::size_t each = table_bytes(room, context_.graph.settings.precision) + kTableOverhead;
    const int threads = team_.size();
    while (ensemble.tables.size() > 1 && ensemble.tables.size() * each > kCachedBytes) {
        const CountedVector<double> shots = ensemble.shots_by_table();
        const double total = std::accumulate(shots.begin(), shots.end(), 0.0);
        if (threads > 1 &&
            threads * std::max<double>(context_.costs.tables.bytes(total), 2 * each) + kSharedBytes < room_of(team_)) {
            const bool full = ensemble.tables.size() * each > kSharedBytes;
            const bool even = 4 * threads * *std::ranges::max_element(shots) <= total;
            if (even || (full && std::ssize(shots) >= 2 * threads)) {
                share_out(compiled, at, std::move(ensemble), merge_point);
                return false;
            }
            if (!full) return true;
        }
        const std::size_t half = shots.size() / 2;
        const int lighter = 2 * std::accumulate(shots.begin(), shots.begin() + half, 0.0) < total ? 0 : 1;
        CountedVector<int> parts(team_);
        parts.reserve(ensemble.size());
        for (const Trajectory& trajectory : ensemble.trajectories) parts.push_back(trajectory.table < half ? 0 : 1);
        std::vector<Ensemble> halves = ensemble.divide(parts, 2, workspace_);
        ensemble = std::move(halves[1 - lighter]);
        advance(compiled, at, std::move(halves[lighter]), merge_point);
    }
    return true;
}

void TrajectorySimulator::share_out(const BlockPointer& compiled, std::size_t at, Ensemble ensemble,
                                    MergePoint* merge_point) {
    const std::size_t count = std::min<std::size_t>(ensemble.tables.size(), kPartsAThread * team_.size());
    CountedVector<int> numbers(team_);
    for (const Trajectory& trajectory : ensemble.trajectories)
        numbers.push_back(int(trajectory.table * count / ensemble.tables.size()));
    std::vector<Ensemble> parts = ensemble.divide(numbers, int(count), workspace_);
    std::vector<std::pair<double, std::size_t>> by_shots;
    for (std::size_t part = 0; part < count; ++part) by_shots.emplace_back(parts[part].shots(), part);
    std::ranges::sort(by_shots, std::greater());
    std::vector<MergePoint> merge_points(count, {merge_point ? merge_point->step : 0, ensemble});

    workspace_.return_borrowed();
    team_.for_each(count, [&](std::size_t task, int thread) {
        if (!threads_[thread]) threads_[thread] = std::make_unique<ThreadSimulator>(context_, team_);
        TrajectorySimulator& simulator = threads_[thread]->simulator;
        const std::size_t part = by_shots[task].second;
        simulator.advance(compiled, at, std::move(parts[part]), merge_point ? &merge_points[part] : nullptr);
        simulator.run_waiting_blocks();
    });
    for (const auto& thread : threads_) {
        if (!thread) continue;
        thread->simulator.workspace_.return_borrowed();
        leaves_.absorb(std::exchange(thread->simulator.leaves_, leaves_.sibling(leaves_.words)));
    }
    for (MergePoint& part : merge_points)
        if (part.waiting.size()) merge_point->waiting.absorb(std::move(part.waiting));
}

bool TrajectorySimulator::branch(BlockPointer& compiled, Ensemble& ensemble) {
    const int first_output = compiled->block.control_words;
    if (!compiled->rest) {
        for (std::size_t at = 0; at < ensemble.size(); ++at)
            leaves_.add(ensemble.trajectories[at], ensemble.row(at) + first_output);
        return false;
    }
    CountedVector<int> parts(ensemble.size(), -1, team_);
    for (std::size_t at = 0; at < ensemble.size(); ++at)
        if (rule_.follows(ensemble.trajectories[at])) parts[at] = ensemble.row(at)[first_output] & 1;
    ensemble.loops.add(compiled->loops);
    std::vector<Ensemble> ways = ensemble.divide(parts, 2, workspace_);
    // Only the lighter way recurses, so the weight halves at each level. A tie stays in a loop without recursing.
    const bool heavier = weight_of(ways[1]) >= weight_of(ways[0]);
    if (BlockPointer next = compiled; enter(next, !heavier, ways[!heavier]))
        advance(std::move(next), 0, std::move(ways[!heavier]), nullptr);
    if (!enter(compiled, heavier, ways[heavier])) return false;
    ensemble = std::move(ways[heavier]);
    return true;
}

// Moves on to the next block. Returns false if the ensemble is empty, or now waits there for others.
bool TrajectorySimulator::enter(BlockPointer& compiled, bool holds, Ensemble& ensemble) {
    if (!ensemble.size()) return false;
    BlockPointer next = context_.graph.successor(*compiled, holds, context_.blocks, team_);
    const BasicBlock &before = compiled->block, &block = next->block;
    Ensemble entered = ensemble.sibling(block.row_words());
    entered.tables = std::move(ensemble.tables);
    entered.trajectories.reserve(ensemble.size());
    entered.rows.reserve(ensemble.size() * entered.words);
    for (std::size_t at = 0; at < ensemble.size(); ++at) {
        Word* const row = entered.add(ensemble.trajectories[at], block.initial.data());
        for_each_bit(ensemble.row(at) + before.control_words, before.output_words,
                     [&](int import) { flip_bits(block.imports[import], row); });
        block.deferred.settle(row);
    }
    ensemble = std::move(entered);
    add_errors(block, ensemble);
    compiled = std::move(next);
    if (!compiled->cached || compiled->first_storage.rank > kWidestMerged || !ensemble.size()) return true;
    const auto place = waiting_blocks_.try_emplace({compiled->position, compiled}, ensemble.words, team_).first;
    if (rule_.is_exhaustive() && place->second.size() + ensemble.size() > 2 * kMostTrajectories)
        throw TooManyBranches{};
    place->second.absorb(std::move(ensemble));
    return false;
}

}  // namespace zx::shots
