#include "shots/linking.hpp"

#include <map>
#include <utility>

namespace zx::shots {
namespace {

constexpr int kWidestCopied = 15;  // a wider table gets its final room at once, since a copy would add half to the peak

template <class MaybeConstStep, class Visit>
void for_each_variable(MaybeConstStep& step, Visit&& visit) {
    if (auto* measure = std::get_if<TableMeasurement>(&step.action)) visit(measure->odd);
    if (auto* conjoin = std::get_if<AndGate>(&step.action)) visit(conjoin->both);
    if (auto* draw = std::get_if<FinalDraw>(&step.action))
        for (auto& [mask, traced] : draw->parities) visit(traced);
}

// Each required bit is checked after the last step that can change it.
void place_rejections(BasicBlock& block, std::size_t first, std::size_t count) {
    std::vector<int> last_change(64 * block.row_words(), -1);
    const auto mark = [&](const Effect& effect, int step) {
        for (const WordFlip& flip : effect)
            for_each_bit(flip.mask, [&](int at) {
                last_change[64 * flip.word + at] = std::max(last_change[64 * flip.word + at], step);
            });
    };
    for (std::size_t at = 0; at < block.steps.size(); ++at)
        for_each_variable(block.steps[at], [&](const TracedVariable& traced) { mark(traced.effect, int(at)); });
    for (std::size_t at = block.deferred.effects.size(); at-- > 0;)
        mark(block.deferred.effects[at], last_change[64 * block.deferred.first_word + at]);
    for (std::size_t at = first; at < first + count; ++at) {
        if (last_change[at] < 0) block.rejects = block.rejects ^ effect_on(at);
        else block.steps[last_change[at]].rejects = block.steps[last_change[at]].rejects ^ effect_on(at);
    }
}

void place_merge_points_and_room(BasicBlock& block) {
    int room = 0, widest = 0;  // of the next Evolution, and of all that follow
    std::size_t merge_point = 0;
    bool worth_merging = false;  // whether tables grow or meet signs before the next measurement
    for (std::size_t at = block.steps.size(); at-- > 0;) {
        BlockStep& step = block.steps[at];
        if (auto* evolution = std::get_if<Evolution>(&step.action)) {
            widest = std::max(widest, evolution->room);
            if (evolution->room > kWidestCopied) evolution->room = widest;
            room = evolution->room;
            if (evolution->after.rank > evolution->before.rank || evolution->sign_count) worth_merging = true;
        } else if (auto* measurement = std::get_if<TableMeasurement>(&step.action)) {
            const int rank = measurement->after().rank;
            measurement->room = std::max(room, rank);
            if (worth_merging && rank <= kWidestMerged) {
                merge_point = at + 1;
                measurement->room = rank;  // every table waits there
            }
            room = 0;
            worth_merging = false;
        }
        step.merge_point = merge_point;
    }
}

// For each bit of a row, the number of steps that have run when it is read.
std::vector<std::size_t> reading_times(const BasicBlock& block) {
    std::vector<std::size_t> times(64 * block.deferred.first_word, block.steps.size());
    const auto read = [&](const Effect& bits, std::size_t time) {
        for (const WordFlip& flip : bits) for_each_bit(flip.mask, [&](int at) { times[64 * flip.word + at] = time; });
    };
    read(block.rejects, 0);
    for (std::size_t at = 0; at < block.steps.size(); ++at) {
        const BlockStep& step = block.steps[at];
        if (const auto* evolution = std::get_if<Evolution>(&step.action))
            std::fill_n(times.begin() + evolution->first_sign, evolution->sign_count, at);
        if (const auto* gate = std::get_if<AndGate>(&step.action)) {
            times[gate->first] = at;
            times[gate->second] = at;
        }
        read(step.rejects, at + 1);
    }
    return times;
}

// The coins add a uniform element of the span of their effects, so any basis of that span serves for them. In echelon
// form by the time of reading, the basis has the fewest coins, and each can be tossed as late as possible.
void schedule_coins(BasicBlock& block, Team& team) {
    const std::vector<std::size_t> times = reading_times(block);
    using ReadBit = std::pair<std::size_t, std::size_t>;  // its time and its position
    const auto first_read = [&](const Effect& effect) {
        ReadBit first{SIZE_MAX, 0};
        for (const WordFlip& flip : effect)
            for_each_bit(flip.mask, [&](int at) {
                const std::size_t position = 64 * flip.word + at;
                first = std::min(first, ReadBit{times[position], position});
            });
        return first;
    };
    std::map<ReadBit, Effect> basis;
    Reservation memory(team.allocator());
    for (const Effect& coin : block.coins) {
        std::vector<Word> row(block.row_words());
        block.add(coin, row.data());
        Effect effect;
        for (Word word = 0; word < row.size(); ++word)
            if (row[word]) effect.push_back({word, row[word]});
        while (!effect.empty()) {
            const auto [found, is_new] = basis.try_emplace(first_read(effect), effect);
            if (is_new) memory.resize(memory.bytes() + bytes_of(effect));
            effect = effect ^ found->second;
        }
        team.poll();
    }
    block.bytes += memory.bytes() + sizeof(block.coins) * block.steps.size();
    block.coins_by_step.resize(block.steps.size() + 1);
    for (auto& [pivot, effect] : basis) block.coins_by_step[pivot.first].push_back(std::move(effect));
}

}  // namespace

BasicBlock link(UnlinkedBlock unlinked, const Parities& forms, const BlockBoundary& boundary, bool exhaustive,
                Team& team) {
    for (const std::span<const Form> read : {boundary.required, boundary.outputs})
        for (const Form form : read) unlinked.resolve(form, forms);
    BasicBlock& block = unlinked.block;
    std::vector<Form>& targets = unlinked.targets;
    const std::size_t first_required = targets.size();
    targets.insert(targets.end(), boundary.required.begin(), boundary.required.end());
    block.control_words = words_for(targets.size());
    block.output_words = words_for(boundary.outputs.size());
    targets.resize(64 * block.control_words);
    targets.insert(targets.end(), boundary.outputs.begin(), boundary.outputs.end());

    const EffectTracer tracer(forms, targets, team);
    block.deferred = tracer.deferred;
    block.initial = tracer.initial;
    block.noise = ErrorModel(boundary.channels, boundary.locations, tracer, team);
    const auto counted_effect = [&](Form variable) {
        block.bytes += bytes_of(tracer.of(variable));
        return tracer.of(variable);
    };
    for (const Form import : boundary.imports) block.imports.push_back(counted_effect(import));
    for (const Form coin : unlinked.coins)
        if (!tracer.of(coin).empty()) block.coins.push_back(counted_effect(coin));
    for (BlockStep& step : block.steps)
        for_each_variable(step, [&](TracedVariable& traced) { traced.effect = counted_effect(traced.variable); });
    place_rejections(block, first_required, boundary.required.size());
    place_merge_points_and_room(block);
    if (exhaustive) schedule_coins(block, team);
    block.bytes += block.noise.bytes() + sizeof(BlockStep) * block.steps.capacity();
    for (const Effect& effect : block.deferred.effects) block.bytes += bytes_of(effect);
    return std::move(block);
}

std::vector<Word> varying_outputs(const BasicBlock& block) {
    std::vector<Word> varying(block.output_words), row(block.row_words());
    const auto mark = [&](const Effect& effect) {
        block.add(effect, row.data());
        for (int word = 0; word < block.output_words; ++word) varying[word] |= row[block.control_words + word];
        std::ranges::fill(row, 0);
    };
    std::ranges::for_each(block.coins, mark);
    for (const BlockStep& step : block.steps)
        for_each_variable(step, [&](const TracedVariable& traced) { mark(traced.effect); });
    return varying;
}

}  // namespace zx::shots
