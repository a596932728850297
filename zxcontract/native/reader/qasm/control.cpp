// Branches, loops and subroutines. A jump sets a flag, and what follows runs where no flag is set.
#include <set>

#include "reader/qasm/interpreter.hpp"

namespace zx::reader {

void Interpreter::clear(Jump jump) {
    if (flag(jump).content != kFalse) memory_.set(flag(jump), kFalse);
}

Signal Interpreter::has_not_jumped() {
    Signal any = kFalse;
    for (const auto& jump : jumps_) any = memory_.logic.either(any, jump.content);
    return negated(any);
}

void Interpreter::unless_jumped(const Memory::Action& action) {
    if (!may_have_jumped()) return action();
    memory_.branch(has_not_jumped(), "an 'if' around a jump", [&] {
        for (const Jump jump : {Jump::Break, Jump::Continue, Jump::Return, Jump::End}) clear(jump);
        action();
    });
}

void Interpreter::run_if(const Statement& statement) {
    const Nested nested(depth_, kMaxCallDepth);
    const Signal holds = arithmetic_.truth(argument(statement));
    if (is_constant(holds)) return run_all(holds ? statement.body : statement.otherwise);
    memory_.branch(holds, "'if'", [&] { run_all(statement.body); }, [&] { run_all(statement.otherwise); });
}

// The cases exclude each other, so they follow one another and need no nesting.
void Interpreter::run_switch(const Statement& statement) {
    const Nested nested(depth_, kMaxCallDepth);
    const Value value = argument(statement);
    if (value.type == Type::Float || value.type == Type::Angle) refuse("'switch' needs an integer");
    std::vector<Signal> matches;
    Signal any = kFalse;
    for (const Statement& option : statement.body) {
        Signal match = kFalse;
        out_.spend(option.arguments.size());
        for (std::size_t index = 0; index < option.arguments.size(); ++index)
            match = memory_.logic.either(
                match, arithmetic_.truth(arithmetic_.combined(Operator::Equal, value, argument(option, index))));
        matches.push_back(match);
        any = memory_.logic.either(any, match);
    }
    for (std::size_t index = 0; index < matches.size(); ++index)
        memory_.branch(matches[index], "'switch'", [&] { run_all(statement.body[index].body); });
    memory_.branch(negated(any), "'switch'", [&] { run_all(statement.otherwise); });
}

void Interpreter::run_for(const Statement& loop) {
    const Nested nested(depth_, kMaxCallDepth);
    Variable& variable = *loop.variable;
    std::vector<Value> values;
    Progression range{0, 1, 0};
    if (!loop.operands.empty()) {
        const Reference reference = evaluator_.refer(program_.operands[loop.operands.begin]);
        if (reference.shape.size() > 1) refuse("a 'for' loop can run only over an array of one dimension");
        values = evaluator_.items_of(reference);
    } else if (loop.values.kind == Subscript::Kind::Set) {
        for (auto index = loop.values.items.begin; index < loop.values.items.end; ++index)
            values.push_back(evaluator_.value(program_.expressions[index]));
    } else {
        range = evaluator_.progression(loop.values, {});
        if (!loop.has_jumps && static_cast<double>(range.count) * least_calls(loop.body) > kMaxGates)
            refuse_over(kMaxGates, "gates after expansion");
        if (!loop.has_jumps && range.count > Integer{kMaxSteps / 2}) refuse_over(kMaxSteps / 2, "loop iterations");
    }
    for (Value& value : values)
        value =
            arithmetic_.converted(loop.is_untyped ? arithmetic_.integer(arithmetic_.whole(value)) : value, variable);

    Integer index = 0;
    const Memory::Action round = [&] {
        memory_.set(variable.slot, range.count ? arithmetic_.converted({range.first + index * range.step, {}}, variable)
                                               : values[static_cast<std::size_t>(index)]);
        run_all(loop.body);
        clear(Jump::Continue);
    };
    for (; index < range.count + std::ssize(values) && memory_.logic.assumed(has_not_jumped()) != kFalse; ++index) {
        out_.spend(2);
        unless_jumped(round);
    }
    clear(Jump::Break);
}

// Rounds are unrolled for as long as it is certain that they happen.
void Interpreter::run_while(const Statement& loop) {
    const Nested nested(depth_, kMaxCallDepth);
    const auto goes_on = [&] {
        place_at(loop);
        out_.spend(2);
        const auto holds = [&] { return arithmetic_.truth(argument(loop)); };
        return memory_.logic.assumed(memory_.both(has_not_jumped(), "'while'", holds));
    };
    const auto round = [&] {
        run_all(loop.body);
        clear(Jump::Continue);
        return goes_on();
    };
    Signal condition = goes_on();
    while (condition == kTrue) condition = round();
    clear(Jump::Break);
    if (condition == kFalse) return;
    memory_.loop(condition, carried_by(loop), [&] {
        clear(Jump::Return);
        clear(Jump::End);
        const Signal next = round();
        clear(Jump::Break);
        return next;
    });
}

LoopState Interpreter::carried_by(const Statement& loop) {
    LoopState carried{{&flag(Jump::Return), &flag(Jump::End)}, {}};
    std::set<const void*> seen;
    for (Variable* variable : loop.assigned) {
        if (variable->type == Type::Float || (variable->type == Type::Angle && variable->width == 0))
            refuse("the real number " + quote(variable->name) +
                   " cannot change in a 'while' that reads measured bits; use an integer or an angle[n]");
        out_.spend(variable->wires.size);
        if (variable->type != Type::Register && !variable->is_array())
            carried.variables.push_back({&variable->slot, *variable});
        for (int i = 0; i < variable->wires.size; ++i) {
            if (variable->is_array()) {
                Slot<Value>* slot = &memory_.elements[variable->wires[i]];
                if (seen.insert(slot).second) carried.variables.push_back({slot, *variable});
            } else if (Slot<Signal>* slot = &memory_.slot_of_bit(variable->wires[i]); seen.insert(slot).second) {
                carried.bits.push_back(slot);
            }
        }
    }
    return carried;
}

Value Interpreter::run_subroutine(const PostfixTerm& call) {
    const Nested nested(depth_, kMaxCallDepth);
    const Subroutine& subroutine = *call.subroutine;
    const auto& parameters = subroutine.parameters;
    out_.spend(4 + parameters.size());
    std::vector<Value> values(parameters.size());
    std::vector<Reference> references(parameters.size());
    std::vector<Qubit> qubits;
    for (std::size_t i = 0; i < parameters.size(); ++i) {
        const Variable& parameter = *parameters[i];
        const auto& [value, operand] = program_.arguments[call.arguments.begin + i];
        if (parameter.is_array()) {
            references[i] = evaluator_.refer(operand);
            if (parameter.is_sized ? references[i].shape != parameter.shape
                                   : references[i].shape.size() != parameter.shape.size())
                refuse(quote(parameter.name) + " of " + quote(subroutine.name) + " needs an array of another shape");
        } else if (parameter.type == Type::Qubits) {
            references[i].items = evaluator_.resolve(operand);
            Register& given = references[i].items;
            if (given.size != parameter.wires.size)
                refuse(quote(parameter.name) + " of " + quote(subroutine.name) + " needs " +
                       counted(parameter.wires.size, "qubit") + ", not " + std::to_string(given.size));
            given.is_single = parameter.wires.is_single;
            out_.spend(given.size);
            for (int at = 0; at < given.size; ++at) qubits.push_back(given[at]);
        } else {
            values[i] = evaluator_.assignable(evaluator_.value(value), parameter);
        }
    }
    wires_.check_distinct(qubits, subroutine.name);
    for (std::size_t i = 0; i < parameters.size(); ++i) {
        if (values[i].type == Type::None) bind(*parameters[i], std::move(references[i]));
        else memory_.set(parameters[i]->slot, std::move(values[i]));
    }

    const auto caller = running;
    if (subroutine.result) memory_.set(subroutine.result->slot, {});
    run_all(subroutine.body);
    clear(Jump::Return);
    running = caller;
    if (!subroutine.result) return {};
    if (flag(Jump::End).content != kFalse) refuse("'end' is not supported in a subroutine that returns a value");
    if (subroutine.result->slot.content.type == Type::None) refuse(quote(subroutine.name) + " ends without 'return'");
    return subroutine.result->slot.content;
}

}  // namespace zx::reader
