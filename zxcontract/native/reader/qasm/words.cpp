#include "reader/qasm/words.hpp"

namespace zx::reader {
namespace {

SignalWord negated_if(SignalGraph& logic, Signal condition, const SignalWord& word) {
    return condition == kFalse
               ? word
               : sum(logic, bitwise(logic, &SignalGraph::differ, word, {condition}), {kFalse}, condition);
}

}  // namespace

void trim(SignalWord& word) {
    while (word.size() > 1 && word.back() == word[word.size() - 2]) word.pop_back();
}

SignalWord wrapped(SignalWord word, std::size_t width, bool is_signed) {
    if (word.size() <= width && (is_signed || word.back() == kFalse)) return word;
    word.resize(width, Signal{word.back()});
    if (!is_signed) word.push_back(kFalse);
    return word;
}

SignalWord inverted(SignalWord word) {
    for (Signal& bit : word) bit = negated(bit);
    return word;
}

SignalWord shifted(SignalWord word, std::int64_t distance) {
    if (distance >= 0) word.insert(word.begin(), distance, kFalse);
    else word.erase(word.begin(), word.begin() + std::min<std::int64_t>(-distance, std::ssize(word) - 1));
    return word;
}

SignalWord bitwise(SignalGraph& logic, Signal (SignalGraph::*operation)(Signal, Signal), const SignalWord& a,
                   const SignalWord& b) {
    SignalWord result(std::max(a.size(), b.size()));
    logic.spend(result.size());
    for (std::size_t i = 0; i < result.size(); ++i) result[i] = (logic.*operation)(bit_at(a, i), bit_at(b, i));
    return result;
}

SignalWord chosen(SignalGraph& logic, Signal condition, const SignalWord& yes, const SignalWord& no) {
    const SignalWord changes =
        bitwise(logic, &SignalGraph::both, bitwise(logic, &SignalGraph::differ, yes, no), {condition});
    return bitwise(logic, &SignalGraph::differ, no, changes);
}

SignalWord sum(SignalGraph& logic, const SignalWord& a, const SignalWord& b, Signal carry) {
    SignalWord result(std::max(a.size(), b.size()) + 1);
    logic.spend(result.size());
    for (std::size_t i = 0; i < result.size(); ++i) {
        const Signal left = bit_at(a, i), odd = logic.differ(left, bit_at(b, i));
        result[i] = logic.differ(odd, carry);
        carry = logic.differ(logic.both(left, bit_at(b, i)), logic.both(odd, carry));
    }
    trim(result);
    return result;
}

SignalWord product(SignalGraph& logic, const SignalWord& a, const SignalWord& b) {
    SignalWord total{kFalse};
    for (std::int64_t i = 0; i < std::ssize(b); ++i) {
        if (b[i] == kFalse) continue;
        const SignalWord row = shifted(bitwise(logic, &SignalGraph::both, a, {b[i]}), i);
        total = i + 1 < std::ssize(b) ? sum(logic, total, row) : difference(logic, total, row);
    }
    return total;
}

std::pair<SignalWord, SignalWord> divided(SignalGraph& logic, const SignalWord& dividend, const SignalWord& divisor) {
    const SignalWord top = negated_if(logic, dividend.back(), dividend),
                     bottom = negated_if(logic, divisor.back(), divisor);
    SignalWord quotient(top.size() + 1, kFalse), rest{kFalse};
    if (std::ranges::count(bottom, kTrue) == 1) {
        // A power of two only picks bits, so a remainder by 2 stays a parity.
        const auto places = std::ranges::find(bottom, kTrue) - bottom.begin();
        quotient = shifted(top, -places);
        if (places > 0) rest = wrapped(top, places, false);
    } else {
        for (std::size_t i = top.size(); i-- > 0;) {
            rest.insert(rest.begin(), top[i]);
            const SignalWord less = difference(logic, rest, bottom);
            quotient[i] = negated(less.back());
            rest = wrapped(chosen(logic, quotient[i], less, rest), bottom.size() - 1, false);
        }
    }
    return {negated_if(logic, logic.differ(dividend.back(), divisor.back()), quotient),
            negated_if(logic, dividend.back(), rest)};
}

Signal is_nonzero(SignalGraph& logic, const SignalWord& word) {
    logic.spend(word.size());
    Signal any = kFalse;
    for (const Signal bit : word) any = logic.either(any, bit);
    return any;
}

double to_double(SignalGraph& logic, const SignalWord& word) {
    if (word.back() == kTrue) return -to_double(logic, negated_if(logic, kTrue, word));
    const auto dropped = std::max<std::int64_t>(std::ssize(word) - 64, 0);
    std::uint64_t top = 0;
    for (auto i = std::ssize(word); i-- > dropped;) top = top << 1 | word[i];
    if (std::find(word.begin(), word.begin() + dropped, kTrue) != word.begin() + dropped) top |= 1;  // breaks a tie
    return std::ldexp(static_cast<double>(top), static_cast<int>(dropped));
}

}  // namespace zx::reader
