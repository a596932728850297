#include "reader/qasm/evaluator.hpp"

namespace zx::reader {

using Kind = PostfixTerm::Kind;

std::int64_t QasmEvaluator::integer(Expression expression) {
    constexpr Integer kLargest = 1'000'000'000'000'000'000;
    return static_cast<std::int64_t>(std::clamp(arithmetic.whole(value(expression)), -kLargest, kLargest));
}

const Value& QasmEvaluator::content(const Slot<Value>& slot, const Variable& variable) const {
    if (slot.content.type == Type::None) refuse(quote(variable.name) + " has no value");
    return slot.content;
}

Value QasmEvaluator::computed(Expression expression) {
    memory_.logic.spend(expression.size());
    if (std::ssize(stacks_) <= depth_) stacks_.emplace_back();
    std::vector<Value>& stack = stacks_[depth_];
    const Nested nested(depth_, kMaxCallDepth);
    stack.clear();
    for (auto index = expression.begin; index < expression.end;) {
        const PostfixTerm& term = program_.terms[index++];
        switch (term.kind) {
            case Kind::Literal: stack.push_back(term.value); break;
            case Kind::Load: stack.push_back(content(term.variable->slot, *term.variable)); break;
            case Kind::Function: stack.back() = arithmetic.applied(*term.function, stack.back()); break;
            case Kind::Cast: stack.back() = arithmetic.converted(stack.back(), term.value); break;
            case Kind::Negate: stack.back() = arithmetic.negative(stack.back()); break;
            case Kind::Not: stack.back() = arithmetic.boolean(negated(arithmetic.truth(stack.back()))); break;
            case Kind::Complement: stack.back() = arithmetic.complement(stack.back()); break;
            case Kind::Popcount: stack.back() = arithmetic.popcount(stack.back()); break;
            case Kind::Binary: {
                Value& left = stack[stack.size() - 2];
                left = arithmetic.combined(term.op, left, stack.back());
                stack.pop_back();
                break;
            }
            case Kind::Logical:
                stack.back() = logical(term, stack.back(), {index, term.end});
                index = term.end;
                break;
            case Kind::Index:
                stack.back() = indexed(stack.back(), program_.arguments[term.arguments.begin].reference);
                index = term.end;
                break;
            default: stack.push_back(held(term)); index = term.end;
        }
    }
    return std::move(stack.back());
}

Value QasmEvaluator::held(const PostfixTerm& term) {
    if (term.kind == Kind::Measure || term.kind == Kind::Call) return perform_(term);
    const Argument& argument = program_.arguments[term.arguments.begin];
    const Reference reference = refer(argument.reference);
    if (term.kind == Kind::Select) return load(reference);
    const std::int64_t dimension = argument.value.empty() ? 0 : integer(argument.value);
    if (dimension < 0 || dimension >= std::ssize(reference.shape))
        refuse(quote(reference.variable->name) + " has no dimension " + std::to_string(dimension));
    return arithmetic.integer(reference.shape[dimension]);
}

// The right side is evaluated only where the left leaves the answer open.
Value QasmEvaluator::logical(const PostfixTerm& term, const Value& left, Expression right) {
    const Signal is_or = term.op == Operator::Or, is_open = arithmetic.truth(left) ^ is_or;
    const auto answer = [&] { return arithmetic.truth(value(right)) ^ is_or; };
    return arithmetic.boolean(memory_.both(is_open, term.op == Operator::Or ? "'||'" : "'&&'", answer) ^ is_or);
}

}  // namespace zx::reader
