#include "reader/formulas/formulas.hpp"

#include "reader/formulas/angles.hpp"
#include "reader/limits.hpp"

namespace zx::reader {
namespace {

using RealFunction = double (*)(double, double);

struct Rule {
    std::string_view name;
    RealFunction value, by_left, by_right = nullptr;
};

constexpr RealFunction kZero = [](double, double) { return 0.0; }, kOne = [](double, double) { return 1.0; };
constexpr RealFunction kSign = [](double a, double) { return a == 0 ? 0.0 : std::copysign(1.0, a); };

constexpr Rule kRules[] = {
    {"+", settled_sum, kOne, kOne},
    {"*", [](double a, double b) { return a * b; }, [](double, double b) { return b; },
     [](double a, double) { return a; }},
    {"/", [](double a, double b) { return a / b; }, [](double, double b) { return 1 / b; },
     [](double a, double b) { return -a / b / b; }},
    {"**", [](double a, double b) { return std::pow(a, b); },
     [](double a, double b) { return b == 0 ? 0 : b * std::pow(a, b - 1); },
     [](double a, double b) { return a == 0 && b > 0 ? 0 : std::pow(a, b) * std::log(a); }},
    {"%", [](double a, double b) { return std::fmod(a, b); }, kOne,
     [](double a, double b) { return std::round((std::fmod(a, b) - a) / b); }},
    {"sin", [](double a, double) { return std::sin(a); }, [](double a, double) { return std::cos(a); }},
    {"cos", [](double a, double) { return std::cos(a); }, [](double a, double) { return -std::sin(a); }},
    {"tan", [](double a, double) { return std::tan(a); }, [](double a, double) { return std::pow(std::cos(a), -2); }},
    {"asin", [](double a, double) { return std::asin(a); }, [](double a, double) { return 1 / std::sqrt(1 - a * a); }},
    {"acos", [](double a, double) { return std::acos(a); }, [](double a, double) { return -1 / std::sqrt(1 - a * a); }},
    {"atan", [](double a, double) { return std::atan(a); }, [](double a, double) { return 1 / (1 + a * a); }},
    {"sinh", [](double a, double) { return std::sinh(a); }, [](double a, double) { return std::cosh(a); }},
    {"cosh", [](double a, double) { return std::cosh(a); }, [](double a, double) { return std::sinh(a); }},
    {"tanh", [](double a, double) { return std::tanh(a); },
     [](double a, double) { return std::pow(std::cosh(a), -2); }},
    {"exp", [](double a, double) { return std::exp(a); }, [](double a, double) { return std::exp(a); }},
    {"log", [](double a, double) { return std::log(a); }, [](double a, double) { return 1 / a; }},
    {"sqrt", [](double a, double) { return std::sqrt(a); }, [](double a, double) { return 0.5 / std::sqrt(a); }},
    {"abs", [](double a, double) { return std::abs(a); }, kSign},
    {"sign", kSign, kZero},
    {"floor", [](double a, double) { return std::floor(a); }, kZero},
    {"ceiling", [](double a, double) { return std::ceil(a); }, kZero},
};

double value_of(const Angle& angle, std::span<const double> results) {
    return angle.unknown ? angle.number + angle.unknown.scale * results[angle.unknown.node] : angle.number;
}

std::optional<Angle> affine(std::string_view operation, const Angle& left, const Angle& right) {
    if (operation == "+") {
        if (left.unknown && right.unknown && left.unknown.node != right.unknown.node) return {};
        const Unknown sum{left.unknown.scale + right.unknown.scale, std::max(left.unknown.node, right.unknown.node)};
        return Angle(settled_sum(left.number, right.number), sum);
    }
    if (operation == "*" && !left.unknown) return right * left.number;
    if (operation == "*" && !right.unknown) return left * right.number;
    if (operation == "/" && !right.unknown) return left / right.number;
    return {};
}

}  // namespace

Formulas::Formulas(std::vector<std::string> names, std::vector<Formula> nodes) : names_(std::move(names)) {
    for (const Formula& node : nodes) {
        check(node.left);
        check(node.right);
        const bool is_parameter = node.operation == kParameter && node.left.number >= 0 &&
                                  node.left.number < static_cast<double>(names_.size());
        if (!is_parameter && (node.operation < 0 || node.operation >= std::ssize(kRules)))
            refuse("a table of formulas is damaged");
        nodes_.push_back(node);
    }
}

Angle Formulas::add(const Formula& node) {
    if (nodes_.size() >= kMaxKeptItems) refuse_over(kMaxKeptItems, "parameters and operations on them");
    const auto [found, is_new] = known_.try_emplace(node, static_cast<std::int32_t>(nodes_.size()));
    if (is_new) nodes_.push_back(node);
    return {0, {1, found->second}};
}

Angle Formulas::parameter(std::string name) {
    if (declared_.contains(name)) refuse("two parameters are called " + quote(name));
    const Angle angle = add({kParameter, static_cast<double>(names_.size()), {}});
    declared_.insert(name);
    names_.push_back(std::move(name));
    return angle;
}

Angle Formulas::apply(std::string_view operation, Angle left, Angle right) {
    if (operation == "-") return apply("+", left, -right);
    const Rule* rule = std::ranges::find(kRules, operation, &Rule::name);
    if (rule == std::end(kRules)) refuse("the function " + quote(operation) + " cannot be applied to a parameter");
    if (!rule->by_right) right = {};
    check(left);
    check(right);
    if ((operation == "/" || operation == "%") && right == Angle{}) refuse("division by zero");
    Angle result;
    if (!left.unknown && !right.unknown) result = rule->value(left.number, right.number);
    else if (const auto form = affine(operation, left, right)) result = *form;
    else result = add({static_cast<std::int32_t>(rule - kRules), left, right});
    check(result);
    return result;
}

void Formulas::check(const Angle& angle) const {
    if (!std::isfinite(angle.number) || !std::isfinite(angle.unknown.scale))
        refuse("an expression is not a finite real number");
    if (angle.unknown.node >= std::ssize(nodes_)) refuse("an angle belongs to another circuit");
}

std::string Formulas::names_in(std::int32_t last) const {
    constexpr std::size_t kMostShown = 5;
    std::vector<bool> reached(last + 1);
    std::vector<std::string> found;
    reached[last] = true;
    for (auto index = last; index >= 0 && found.size() < kMostShown; --index) {
        if (!reached[index]) continue;
        const Formula& node = nodes_[index];
        if (node.operation == kParameter) found.push_back(quote(names_[static_cast<std::size_t>(node.left.number)]));
        for (const Unknown unknown : {node.left.unknown, node.right.unknown})
            if (unknown) reached[unknown.node] = true;
    }
    std::string text;
    for (std::size_t index = found.size(); index-- > 0;)
        text.append(found[index]).append(index > 1 ? ", " : index == 1 ? " and " : "");
    return text;
}

void Formulas::evaluate(std::span<const double> values, std::span<double> results) const {
    for (std::int32_t index = 0; index < std::ssize(nodes_); ++index) {
        const auto& [operation, left, right] = nodes_[index];
        results[index] = operation == kParameter
                             ? values[static_cast<std::size_t>(left.number)]
                             : kRules[operation].value(value_of(left, results), value_of(right, results));
        if (std::isfinite(results[index])) continue;
        if (operation == kParameter) refuse("the value of " + names_in(index) + " is not a finite number");
        refuse(quote(kRules[operation].name) + " gives no finite real number at the given " + names_in(index));
    }
}

void Formulas::pull_back(std::span<const double> results, std::vector<bool> used, std::span<double> by_node,
                         std::span<double> by_parameter) const {
    std::ranges::fill(by_parameter, 0);
    for (auto index = static_cast<std::int32_t>(nodes_.size()); index-- > 0;) {
        if (!used[index]) continue;
        const auto& [operation, left, right] = nodes_[index];
        if (operation == kParameter) {
            by_parameter[static_cast<std::size_t>(left.number)] = by_node[index];
            continue;
        }
        const Rule& rule = kRules[operation];
        for (const auto& [unknown, derivative] :
             {std::pair{left.unknown, rule.by_left}, {right.unknown, rule.by_right}}) {
            if (!unknown) continue;
            const double slope = derivative(value_of(left, results), value_of(right, results));
            if (!std::isfinite(slope))
                refuse(quote(rule.name) + " has no finite derivative at the given " + names_in(index));
            by_node[unknown.node] += by_node[index] * slope * unknown.scale;
            used[unknown.node] = true;
        }
    }
}

}  // namespace zx::reader
