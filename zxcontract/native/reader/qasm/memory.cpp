#include "reader/qasm/memory.hpp"

namespace zx::reader {
namespace {

constexpr std::size_t kStepsPerBranch = 16;

int bits_of(NumberType type) { return type.type == Type::Bool ? 1 : type.width ? type.width : kMachineBits; }

}  // namespace

int Memory::declare_bits(std::int64_t count, bool is_global) {
    const Bit first = wires_.add_bits(count);
    registers_.push_back({static_cast<int>(bits_.size()), static_cast<int>(count), is_global});
    for (Bit bit = first; bit < first + count; ++bit) bits_.push_back({{}, bit});
    return registers_.back().first;
}

Signal Memory::read_bit(int index) {
    bits_are_read_ |= !is_constant(bits_[index].slot.content);
    return bits_[index].slot.content;
}

void Memory::assign_bit(int index, Signal signal) {
    set(bits_[index].slot, signal);
    bits_[index].is_written = true;
    bits_have_moved_ = true;
}

// A declared bit takes a second outcome only if nothing can still need the first.
void Memory::measure_into(Qubit qubit, int index, SourcePlace place) {
    DeclaredBit& declared = bits_[index];
    if (std::exchange(declared.is_measured, true) && (bits_are_read_ || depth_ > 0))
        return assign_bit(index, measure(qubit, place));
    act();
    wires_.measure(qubit, declared.bit, place);
    set(declared.slot, logic.of_bit(declared.bit));
    declared.is_written = true;
}

Signal Memory::measure(Qubit qubit, SourcePlace place) {
    act();
    const Bit bit = wires_.new_bit();
    wires_.measure(qubit, bit, place);
    return logic.of_bit(bit);
}

// The bits that were written, in registers that took part in measurements. Other registers are plain variables.
std::vector<Signal> Memory::results(bool are_global) const {
    std::vector<Signal> signals;
    for (const auto& [first, size, is_global] : registers_) {
        const std::ranges::subrange bits(bits_.begin() + first, bits_.begin() + first + size);
        const auto has_outcome = [](const DeclaredBit& bit) {
            return bit.is_measured || !is_constant(bit.slot.content);
        };
        if (is_global != are_global || std::ranges::none_of(bits, has_outcome)) continue;
        for (const DeclaredBit& bit : bits)
            if (bit.is_written) signals.push_back(bit.slot.content);
    }
    return signals;
}

void Memory::finish() {
    if (!bits_have_moved_ && !wires_.dynamic) return;
    const std::vector<Signal> global = results(true);
    for (const Signal signal : global.empty() ? results(false) : global) wires_.report(logic.bit_of(signal));
}

void Memory::open_conditions() {
    if (out_.in_block()) refuse("a gate that depends on measured bits cannot be controlled, inverted or raised");
    while (open_marks_.size() < conditions_.size()) {
        const auto [signal, keyword] = conditions_[open_marks_.size()];
        if (!wires_.dynamic)
            wires_.make_dynamic("classical control is not supported: " + std::string(keyword) + " reads measured bits");
        wires_.begin_if(logic.bit_of(signal));
        open_marks_.push_back(logic.computed_mark());
    }
}

template <class Content>
auto Memory::Journal<Content>::undo(std::size_t mark) -> Changes {
    Changes changes;
    for (; saved.size() > mark; saved.pop_back()) {
        auto& [slot, before] = saved.back();
        changes.emplace_back(slot, std::exchange(*slot, std::move(before)));
    }
    return changes;
}

Memory::BranchChanges Memory::run_side(Signal condition, std::string_view keyword, const Action& action) {
    if (!action) return {};
    const Nested nested(depth_, kMaxSyntaxDepth);
    const std::size_t signals = signals_.saved.size(), values = values_.saved.size();
    const std::uint32_t outer = std::exchange(branch_, ++branches_);
    conditions_.push_back({condition, keyword});
    logic.assume(condition);
    deciding(action);
    logic.drop_assumption();
    if (open_marks_.size() == conditions_.size()) {
        wires_.end();
        logic.forget_since(open_marks_.back());
        open_marks_.pop_back();
    }
    conditions_.pop_back();
    branch_ = outer;
    return {signals_.undo(signals), values_.undo(values)};
}

template <class Changes>
void Memory::join(const Changes& yes, const Changes& no, const auto& choose) {
    out_.spend(kStepsPerBranch * (1 + yes.size() + no.size()));
    std::unordered_map<const void*, std::size_t> only_no;
    for (std::size_t index = 0; index < no.size(); ++index) only_no[no[index].first] = index;
    for (const auto& [slot, changed] : yes) {
        const auto other = only_no.extract(slot);
        set(*slot, choose(changed.content, other ? no[other.mapped()].second.content : slot->content));
    }
    for (const auto& [slot, changed] : no)
        if (only_no.contains(slot)) set(*slot, choose(slot->content, changed.content));
}

void Memory::branch(Signal condition, std::string_view keyword, const Action& yes, const Action& no) {
    condition = logic.assumed(condition);
    if (is_constant(condition)) {
        if (const Action& taken = condition ? yes : no) taken();
        return;
    }
    const BranchChanges first = run_side(condition, keyword, yes), second = run_side(negated(condition), keyword, no);
    join(first.signals, second.signals, [&](Signal a, Signal b) { return logic.choice(condition, a, b); });
    join(first.values, second.values,
         [&](const Value& a, const Value& b) { return arithmetic.choice(condition, a, b); });
}

Signal Memory::both(Signal condition, std::string_view keyword, const std::function<Signal()>& test) {
    const Action answer = [&] { set(answer_, test()); };
    set(answer_, kFalse);
    branch(condition, keyword, [&] { deciding(answer); });
    return answer_.content;
}

void Memory::try_both(Signal signal, const Action& action) {
    constexpr std::size_t kStepsPerTry = 1000;  // mostly the exception
    if (tried_bits_ >= kMaxTriedBits)
        refuse_over(kMaxTriedBits, "measured bits in an index, a bound, a divisor or a function that is not linear");
    out_.spend(kStepsPerTry);
    const Action if_possible = [&] {
        if (!logic.assumptions_conflict()) action();
    };
    ++tried_bits_;
    branch(signal, "an expression", if_possible, if_possible);
    --tried_bits_;
}

// The targets are consecutive bits, and the signals may depend on them.
void Memory::copy_together(const std::vector<Bit>& targets, const SignalWord& signals) {
    std::vector<Bit> sources(targets.size(), -1);
    for (std::size_t i = 0; i < targets.size(); ++i) {
        if (is_constant(signals[i])) continue;
        const Bit source = logic.bit_of(signals[i] & ~1);
        sources[i] = source;
        if (source < targets.front() || source >= targets[i]) continue;
        // The source is overwritten before it is read, so it is saved first.
        sources[i] = wires_.new_bit();
        wires_.assign_xor(sources[i], {&source, 1}, false);
    }
    for (std::size_t i = 0; i < targets.size(); ++i)
        if (sources[i] != targets[i] || (signals[i] & 1))
            wires_.assign_xor(targets[i], sources[i] >= 0 ? Bits(&sources[i], 1) : Bits(), signals[i] & 1);
}

void Memory::loop(Signal condition, const LoopState& carried, const std::function<Signal()>& round) {
    const auto gather = [&](Signal first) {
        SignalWord state{first};
        for (const auto* slot : carried.bits) state.push_back(slot->content);
        for (const auto& [slot, type] : carried.variables) {
            const SignalWord word = arithmetic.word(slot->content);
            for (int i = 0; i < bits_of(type); ++i) state.push_back(bit_at(word, i));
            out_.spend(bits_of(type));
        }
        out_.spend(state.size());
        return state;
    };
    const auto scatter = [&](const SignalWord& state) {
        auto next = state.begin() + 1;
        for (auto* slot : carried.bits) set(*slot, *next++);
        for (const auto& [slot, type] : carried.variables) {
            SignalWord word(next, next + bits_of(type));
            next += bits_of(type);
            if (type.type != Type::Int) word.push_back(kFalse);
            set(*slot, arithmetic.integer(std::move(word), type));
        }
    };

    const Nested nested(depth_, kMaxSyntaxDepth);
    wires_.make_dynamic("classical control is not supported: 'while' reads measured bits");
    bits_are_read_ = true;
    act();
    const SignalWord before = gather(condition);
    std::vector<Bit> cells;
    SignalWord held;
    for (std::size_t i = 0; i < before.size(); ++i) {
        cells.push_back(wires_.new_bit());
        held.push_back(logic.of_bit(cells.back()));
    }
    copy_together(cells, before);

    wires_.begin_while(cells[0]);
    const std::size_t mark = logic.computed_mark();
    scatter(held);
    const SignalWord after = gather(round());
    copy_together(cells, after);
    wires_.end();
    logic.forget_since(mark);

    for (std::size_t i = 0; i < held.size(); ++i)
        if (after[i] == held[i] || after[i] == before[i]) held[i] = before[i];
    scatter(held);
}

}  // namespace zx::reader
