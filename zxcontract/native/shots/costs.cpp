#include "shots/costs.hpp"

#include <cmath>
#include <set>

#include "shots/tables.hpp"

namespace zx::shots {
namespace {

constexpr int kLongestPath = 4096;
constexpr int kFewDraws = 24;
constexpr double kPartBytes = 128 << 20;  // that the shots of one trajectory may come to need
constexpr double kSpareRows = 4096;       // beyond the expected number, which chance may add

bool has_few_histories(const CompiledBlock& entry) {
    int draws = static_cast<int>(entry.block.coins.size());
    for (const BlockStep& step : entry.block.steps) {
        if (std::holds_alternative<TableMeasurement>(step.action)) ++draws;
        if (const auto* draw = std::get_if<FinalDraw>(&step.action)) draws += draw->storage.rank;
    }
    return !entry.rest && entry.block.noise.empty() && (draws <= kFewDraws || entry.block.coins.empty());
}

}  // namespace

// The simulator runs a step on an ensemble only if that has one table, or its tables fit in kCachedBytes. Otherwise it
// divides the ensemble in two, and runs the part with fewer shots to the end while the other waits.
//
// 1. The running part has at most half of the shots, so at most log2(shots) ensembles wait at once.
// 2. New tables come only from a measurement, which at most doubles those of an ensemble that fitted. So a waiting
//    ensemble holds at most two tables, or twice kCachedBytes.
// 3. Of two tables it holds both only if signs have listed one several times, before an evolution. So one can be
//    charged to the measurement and the other to that evolution.
// 4. Ensembles that wait at the same step came from one division and hold the same tables, so no step is charged twice.
//
// Hence the waiting tables are at most those of the 2 log2(shots) widest such steps. The tiny tables that wait at a
// merge point or a branch are not counted here, but with their trajectories.
TableBound::TableBound(const BasicBlock& block, Precision precision)
    : running_(table_bytes(block.width, precision) * (1 + 1.0 / 32)) {  // with the sums of a final draw
    const auto charge = [&](int room) {
        waiting_.push_back(std::max<double>(table_bytes(room, precision), kCachedBytes));
    };
    for (const BlockStep& step : block.steps) {
        if (const auto* measurement = std::get_if<TableMeasurement>(&step.action)) charge(measurement->room);
        if (const auto* evolution = std::get_if<Evolution>(&step.action); evolution && evolution->sign_count)
            charge(evolution->room);
    }
    std::ranges::sort(waiting_, std::greater());
    waiting_.resize(std::min<std::size_t>(waiting_.size(), 2 * 64));
    waiting_.shrink_to_fit();
}

double TableBound::bytes(double shots) const {
    const std::size_t charged = std::min<std::size_t>(waiting_.size(), 2 * std::log2(std::max(shots, 1.0)));
    double bytes = running_;
    for (std::size_t at = 0; at < charged; ++at) bytes += waiting_[at];
    return bytes;
}

ShotCosts::ShotCosts(const ControlFlowGraph& graph, Team& team)
    : tables(graph.entry()->block, graph.settings.precision), few_histories(has_few_histories(*graph.entry())) {
    Reservation reserved = graph.reserve(team, false);
    BlockPointer compiled = graph.entry();
    std::set<const CompiledBlock*> visited;
    try {
        while (!compiled->cached || visited.insert(compiled.get()).second) {
            add(*compiled, graph.settings.precision);
            if (!compiled->rest || blocks == kLongestPath) break;
            compiled = graph.successor(*compiled, !compiled->rest->repeats_a_loop(), reserved, team);
        }
    } catch (const EndlessLoop&) {
        // No shot need take this path.
    }
    program_bytes = reserved.bytes();
    history_bits = hits > 0 || blocks > 1 ? INFINITY : compiled->block.draws + coins;

    const BasicBlock& entry = graph.entry()->block;
    const bool simulates = !entry.steps.empty() || graph.entry()->rest;
    if (simulates) {
        // Two numbers, its own outputs and its leaf's; a row in a hash table. Vectors are copied as they grow.
        shot_bytes_ = 8 + 8.0 * entry.output_words + 12.0 * graph.output_words();
        start_bytes_ = 56 + 12.0 * entry.deferred.first_word;
        if (entry.coins.empty()) distinct_share_ = -std::expm1(-entry.noise.hits());
    } else if (!few_histories) {
        trajectory_bytes = 0;
    }
    most_shots_together = INT64_MAX;
    if (simulates && std::exp2(history_bits) * trajectory_bytes > kPartBytes)
        most_shots_together = bit(highest(Word(kPartBytes / trajectory_bytes) | 1));
}

void ShotCosts::add(const CompiledBlock& compiled, Precision precision) {
    const BasicBlock& block = compiled.block;
    ++blocks;
    width = std::max(width, block.width);
    steps += block.steps.size();
    hits += block.noise.hits();
    coins += block.coins.size();
    imports += block.imports.size();
    for (std::size_t at = 0; at < work.size(); ++at) work[at] += block.work[at];
    if (TableBound bound(block, precision); bound.bytes(kLargestBatch) > tables.bytes(kLargestBatch))
        tables = std::move(bound);
    bool waits = compiled.rest != nullptr;
    for (const BlockStep& step : block.steps) {
        if (std::holds_alternative<TableMeasurement>(step.action)) ++measurements;
        if (step.merge_point) waits = true;
    }
    const double tiny_table = waits ? table_bytes(kWidestMerged, precision) + kTableOverhead : 0;
    trajectory_bytes = std::max(trajectory_bytes, 192 + 32.0 * block.row_words() + tiny_table);
}

double ShotCosts::row_bytes(double shots) const {
    const double distinct = std::min({shots, distinct_share_ * shots + kSpareRows, std::exp2(history_bits)});
    return shot_bytes_ * shots + start_bytes_ * distinct;
}

double ShotCosts::batch_bytes(double shots) const {
    if (shots > kLargestBatch) return trajectory_bytes * std::min(shots, std::exp2(history_bits));
    const double trajectories = std::min({shots, double(most_shots_together), std::exp2(history_bits)});
    return row_bytes(shots) + trajectory_bytes * trajectories;
}

}  // namespace zx::shots
