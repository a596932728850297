#include "shots/effects.hpp"

#include <utility>

namespace zx::shots {
namespace {

constexpr std::size_t kLongestEffect = 16;  // words; applying as many costs about as much as settling a deferred one
constexpr std::size_t kNodesBetweenPolls = 1024;

}  // namespace

Effect operator^(std::span<const WordFlip> first, std::span<const WordFlip> second) {
    Effect sum;
    sum.reserve(first.size() + second.size());
    auto mine = first.begin(), theirs = second.begin();
    while (mine != first.end() && theirs != second.end()) {
        if (mine->word != theirs->word) {
            sum.push_back(mine->word < theirs->word ? *mine++ : *theirs++);
            continue;
        }
        if (mine->mask != theirs->mask) sum.push_back({mine->word, mine->mask ^ theirs->mask});
        ++mine;
        ++theirs;
    }
    sum.insert(sum.end(), mine, first.end());
    sum.insert(sum.end(), theirs, second.end());
    return sum;
}

EffectTracer::EffectTracer(const Parities& forms, std::span<const Form> targets, Team& team)
    : effects_(forms.size()), memory_(team.allocator()) {
    deferred.first_word = words_for(targets.size());
    // Definitions may mention later nodes, so a node is taken once all the sums that use it have been.
    std::vector<std::uint32_t> users(forms.size());
    std::vector<Form> ready;
    const auto is_sum = [&](Form form) { return forms[form].kind == Parities::Kind::Sum; };
    for (Form form = 0; form < 2 * forms.size(); form += 2) {
        if (!is_sum(form)) continue;
        ++users[forms[form].left >> 1];
        ++users[forms[form].right >> 1];
    }
    for (Form form = 0; form < 2 * forms.size(); form += 2)
        if (is_sum(form) && !users[form >> 1]) ready.push_back(form);

    for (std::size_t at = 0; at < targets.size(); ++at) {
        for (const Form form : {targets[at], targets[at] & 1 ? Parities::kOne : 0}) {
            if (is_constant(form)) continue;
            Effect& effect = effects_[form >> 1];
            if (effect.empty() || effect.back().word != at / 64) effect.push_back({at / 64, 0});
            effect.back().mask ^= bit(at % 64);
        }
    }
    std::int64_t flips = targets.size();  // that all effects have room for
    for (std::size_t taken = 0; !ready.empty(); ++taken) {
        if (taken % kNodesBetweenPolls == 0) {
            memory_.resize(sizeof(WordFlip) * std::max<std::int64_t>(flips, 0));
            team.poll();
        }
        const Parities::Node& node = forms[ready.back()];
        Effect effect = std::exchange(effects_[ready.back() >> 1], {});
        ready.pop_back();
        if (effect.size() > kLongestEffect) {
            deferred.effects.push_back(std::move(effect));
            effect = effect_on(64 * deferred.first_word + deferred.effects.size() - 1);
        } else {
            flips -= std::int64_t(effect.capacity());
        }
        for (const Form term : {node.left, node.right}) {
            if (term && !effect.empty()) {
                Effect& sum = effects_[term >> 1];
                flips += std::int64_t(sum.size() + effect.size()) - std::int64_t(sum.capacity());
                sum = sum ^ effect;
            }
            if (!--users[term >> 1] && is_sum(term)) ready.push_back(term);
        }
    }
    if (std::ranges::any_of(users, std::identity())) throw std::logic_error("a parity is defined by itself");
    initial.resize(deferred.row_words());
    flip_bits(of(Parities::kOne), initial.data());
    deferred.settle(initial.data());
}

}  // namespace zx::shots
