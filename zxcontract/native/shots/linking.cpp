#include "shots/linking.hpp"

#include <utility>

namespace zx::shots {
namespace {

constexpr int kWidestMeeting = 4;  // comparing tables up to this rank costs no more than a shot's other bookkeeping
constexpr int kWidestCopied = 15;  // a wider table gets its final room at once, since a copy would add half to the peak

template <class Visit>
void for_each_cause(Step& step, Visit&& visit) {
    if (auto* measure = std::get_if<Measure>(&step.action)) visit(measure->odd);
    if (auto* conjoin = std::get_if<Conjoin>(&step.action)) visit(conjoin->both);
    if (auto* draw = std::get_if<Draw>(&step.action))
        for (auto& [mask, cause] : draw->parities) visit(cause);
}

// Each required bit is checked after the last step that can change it.
void place_rejections(Block& block, std::size_t first, std::size_t count) {
    std::vector<int> last_change(64 * block.row_words(), -1);
    const auto mark = [&](const Effect& effect, int step) {
        for (const Flip& flip : effect)
            for_each_bit(flip.mask, [&](int at) {
                last_change[64 * flip.word + at] = std::max(last_change[64 * flip.word + at], step);
            });
    };
    for (std::size_t at = 0; at < block.steps.size(); ++at)
        for_each_cause(block.steps[at], [&](const Cause& cause) { mark(cause.effect, int(at)); });
    for (std::size_t at = block.relays.effects.size(); at-- > 0;)
        mark(block.relays.effects[at], last_change[64 * block.relays.first_word + at]);
    for (std::size_t at = first; at < first + count; ++at) {
        Effect& rejects = last_change[at] < 0 ? block.rejects : block.steps[last_change[at]].rejects;
        rejects = rejects ^ effect_on(at);
    }
}

void place_meetings_and_room(Block& block) {
    int room = 0, widest = 0;  // of the next Evolve, and of all that follow
    std::size_t meeting = 0;
    bool evolves = false;
    for (std::size_t at = block.steps.size(); at-- > 0;) {
        Step& step = block.steps[at];
        if (auto* evolve = std::get_if<Evolve>(&step.action)) {
            widest = std::max(widest, evolve->room);
            if (evolve->room > kWidestCopied) evolve->room = widest;
            room = evolve->room;
            evolves |= evolve->after.rank > evolve->before.rank || evolve->sign_count;
        } else if (auto* measure = std::get_if<Measure>(&step.action)) {
            measure->room = std::max(std::exchange(room, 0), measure->before.rank - 1);
            if (std::exchange(evolves, false) && measure->before.rank - 1 <= kWidestMeeting)
                meeting = at + 1, measure->room = measure->before.rank - 1;  // every table waits there
        }
        step.meeting = meeting;
    }
}

}  // namespace

Block link(Draft draft, const Parities& forms, const Ends& ends) {
    for (const std::span<const Form> read : {ends.required, ends.outputs})
        for (const Form form : read) draft.resolve(form, forms);
    Block& block = draft.block;
    std::vector<Form>& targets = draft.targets;
    const std::size_t first_required = targets.size();
    targets.insert(targets.end(), ends.required.begin(), ends.required.end());
    block.control_words = words_for(targets.size()), block.output_words = words_for(ends.outputs.size());
    targets.resize(64 * block.control_words);
    targets.insert(targets.end(), ends.outputs.begin(), ends.outputs.end());

    const Tracer tracer(forms, targets);
    block.relays = tracer.relays, block.initial = tracer.initial;
    block.noise = Noise(ends.channels, ends.sites, tracer);
    for (const Form import : ends.imports) block.imports.push_back(tracer.of(import));
    for (const Form coin : draft.coins)
        if (!tracer.of(coin).empty()) block.coins.push_back(tracer.of(coin));
    for (Step& step : block.steps)
        for_each_cause(step, [&](Cause& cause) { cause.effect = tracer.of(cause.variable); });
    place_rejections(block, first_required, ends.required.size());
    place_meetings_and_room(block);
    block.bytes += sizeof(Block) + block.noise.bytes() + 64 * (block.imports.size() + block.coins.size()) +
                   sizeof(Step) * block.steps.size();
    return std::move(block);
}

}  // namespace zx::shots
