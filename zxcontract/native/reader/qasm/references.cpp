#include "reader/qasm/evaluator.hpp"

namespace zx::reader {
namespace {

std::int64_t clamped(Integer index) {
    return static_cast<std::int64_t>(std::clamp<Integer>(index, -INT64_MAX, INT64_MAX));
}

}  // namespace

// Both ends are included. In a register, they may be left out or counted back from the end.
Progression QasmEvaluator::progression(const Subscript& slice, std::optional<std::int64_t> register_size) {
    const Expression* parts = &program_.expressions[slice.items.begin];
    const Integer step = parts[1].empty() ? 1 : arithmetic.whole(value(parts[1]));
    if (step == 0) refuse("the step of a range is zero");
    const auto end_point = [&](Expression given, bool is_low) -> Integer {
        if (given.empty() && !register_size) refuse("the range of a loop needs both of its ends");
        if (given.empty()) return is_low ? 0 : *register_size - 1;
        const Integer end = arithmetic.whole(value(given));
        return end < 0 && register_size && end >= -*register_size ? end + *register_size : end;
    };
    const Integer first = end_point(parts[0], step > 0), last = end_point(parts[2], step < 0);
    return {first, step, (step > 0 ? last < first : last > first) ? 0 : (last - first) / step + 1};
}

Register QasmEvaluator::select(const Register& whole, const Subscript& selection, std::string_view name) {
    const auto element = [&](std::int64_t index, bool may_count_back) {
        if (index >= whole.size || index < (may_count_back ? -whole.size : 0))
            refuse("the index " + std::to_string(index) + " is out of range for " + quote(name) + ", which has size " +
                   std::to_string(whole.size));
        return whole[index < 0 ? index + whole.size : index];
    };
    const auto given = [&](std::uint32_t at) {
        return element(integer(program_.expressions[at]), program_.version != 2);
    };
    if (selection.kind == Subscript::Kind::Index) return {given(selection.items.begin), 1, true, {}};
    Register chosen;
    if (selection.kind == Subscript::Kind::Set) {
        for (auto at = selection.items.begin; at < selection.items.end; ++at) chosen.listed.push_back(given(at));
    } else {
        const auto [first, step, count] = progression(selection, whole.size);
        if (count == 0) refuse("the slice of " + quote(name) + " is empty");
        element(clamped(first + (count - 1) * step), false);
        for (Integer i = 0; i < count; ++i) chosen.listed.push_back(element(clamped(first + i * step), false));
    }
    chosen.size = static_cast<std::int32_t>(chosen.listed.size());
    memory_.logic.spend(chosen.size);
    return chosen;
}

Register QasmEvaluator::resolve(const QasmOperand& operand) {
    if (!operand.variable) return {operand.physical, 1, true, {}};
    const Variable& variable = *operand.variable;
    if (operand.selections.empty()) {
        memory_.logic.spend(variable.wires.listed.size());
        return variable.wires;
    }
    Register chosen = select(variable.wires, program_.selections[operand.selections.begin], variable.name);
    for (auto at = operand.selections.begin + 1; at < operand.selections.end; ++at)
        chosen = select(chosen, program_.selections[at], variable.name);
    return chosen;
}

Reference QasmEvaluator::refer(const QasmOperand& operand) {
    Variable& variable = *operand.variable;
    if (variable.type == Type::Register) return {&variable, resolve(operand), {}, {}};
    Reference reference{&variable, variable.wires, variable.shape, {}};
    memory_.logic.spend(variable.wires.listed.size());
    for (auto at = operand.selections.begin; at < operand.selections.end; ++at) {
        const Subscript& selection = program_.selections[at];
        if (!reference.shape.empty()) {
            if (selection.kind != Subscript::Kind::Index && at + 1 < operand.selections.end)
                refuse("a slice of " + quote(variable.name) + " is supported only as its last index");
            narrow_array(reference, selection);
            continue;
        }
        if (variable.type == Type::Float || (variable.type == Type::Angle && variable.width == 0))
            refuse(quote(variable.name) + " has no bits to index");
        const int width = variable.type == Type::Bool ? 1 : variable.width ? variable.width : kMachineBits;
        reference.bits = select(reference.bits.value_or(Register{0, width, false, {}}), selection, variable.name);
    }
    return reference;
}

void QasmEvaluator::narrow_array(Reference& reference, const Subscript& selection) {
    auto& [variable, items, shape, bits] = reference;
    const Register rows = select({0, shape[0], false, {}}, selection, variable->name);
    const std::int64_t stride = items.size / shape[0];
    if (rows.size * stride > std::int64_t{kMaxElements}) refuse_over(kMaxElements, "elements of arrays");
    Register chosen{0, static_cast<std::int32_t>(rows.size * stride), false, {}};
    if (rows.is_single && items.listed.empty()) chosen.first = items[rows[0] * stride];
    else
        for (int i = 0; i < chosen.size; ++i) chosen.listed.push_back(items[rows[i / stride] * stride + i % stride]);
    memory_.logic.spend(chosen.listed.size());
    items = std::move(chosen);
    if (rows.is_single) shape.erase(shape.begin());
    else shape[0] = rows.size;
}

Slot<Value>& QasmEvaluator::slot_of(const Reference& reference) {
    if (!reference.shape.empty()) refuse("the array " + quote(reference.variable->name) + " is used as one value");
    return reference.variable->is_array() ? memory_.elements[reference.items[0]] : reference.variable->slot;
}

Value QasmEvaluator::picked(const Register& bits, const auto& read_bit) {
    memory_.logic.spend(bits.size);
    SignalWord word;
    for (int i = 0; i < bits.size; ++i) word.push_back(read_bit(bits[i]));
    word.push_back(kFalse);
    return arithmetic.integer(std::move(word),
                              bits.is_single ? NumberType{Type::Bool} : NumberType{Type::Bits, bits.size});
}

Value QasmEvaluator::load(const Reference& reference) {
    if (reference.variable->type == Type::Register)
        return picked(reference.items, [&](int bit) { return memory_.read_bit(bit); });
    const Value& value = content(slot_of(reference), *reference.variable);
    if (!reference.bits) return value;
    const SignalWord whole = arithmetic.word(value);
    return picked(*reference.bits, [&](int bit) { return bit_at(whole, bit); });
}

Value QasmEvaluator::indexed(const Value& value, const QasmOperand& index) {
    const SignalWord whole = arithmetic.pattern(value);
    const Register all{0, static_cast<std::int32_t>(whole.size()), false, {}};
    return picked(select(all, program_.selections[index.selections.begin], "(...)"),
                  [&](int bit) { return whole[bit]; });
}

// OpenQASM 3 asks for equal sizes. Zeros fit any register.
SignalWord QasmEvaluator::as_bits(const Value& value, const Register& target) {
    if (value.type == Type::Bits && value.width != target.size && program_.version == 3 && (value.parts || value.whole))
        refuse("cannot assign " + counted(value.width, "bit") + " to " + counted(target.size, "bit"));
    return arithmetic.word(
        arithmetic.converted(value, target.is_single ? NumberType{Type::Bool} : NumberType{Type::Bits, target.size}));
}

Value QasmEvaluator::assignable(const Value& value, const Variable& variable) {
    if (variable.type != Type::Bits) return arithmetic.converted(value, variable);
    return arithmetic.integer(as_bits(value, {0, variable.width, false, {}}), variable);
}

void QasmEvaluator::store(const Reference& reference, const Value& value) {
    const Variable& variable = *reference.variable;
    if (variable.type == Type::Register) {
        const SignalWord word = as_bits(value, reference.items);
        memory_.logic.spend(reference.items.size);
        for (int i = 0; i < reference.items.size; ++i) memory_.assign_bit(reference.items[i], bit_at(word, i));
        return;
    }
    Slot<Value>& slot = slot_of(reference);
    if (!reference.bits) return memory_.set(slot, assignable(value, variable));
    const SignalWord word = as_bits(value, *reference.bits);
    SignalWord whole = arithmetic.pattern(slot.content.type == Type::None ? Value(0, variable) : slot.content);
    for (int i = 0; i < reference.bits->size; ++i) whole[(*reference.bits)[i]] = bit_at(word, i);
    if (variable.type != Type::Int) whole.push_back(kFalse);
    memory_.set(slot, arithmetic.integer(std::move(whole), variable));
}

std::vector<Value> QasmEvaluator::items_of(const Reference& reference) {
    std::vector<Value> items;
    if (reference.shape.empty()) {
        for (const Signal bit : arithmetic.pattern(load(reference))) items.push_back(arithmetic.boolean(bit));
        return items;
    }
    memory_.logic.spend(reference.items.size);
    for (int i = 0; i < reference.items.size; ++i)
        items.push_back(content(memory_.elements[reference.items[i]], *reference.variable));
    return items;
}

}  // namespace zx::reader
