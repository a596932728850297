// Angles that depend on a circuit's parameters, their values and their derivatives.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace zx::reader {

// A multiple of one node of a table of formulas, or nothing.
struct Unknown {
    double scale = 0;
    std::int32_t node = -1;

    explicit operator bool() const { return node >= 0; }
    auto operator<=>(const Unknown&) const = default;
};

// number + unknown. Gates are linear in their angles, so lowering one never needs the table.
struct Angle {
    Angle(double number = 0, Unknown unknown = {}) : number(number), unknown(unknown) {}

    double number;
    Unknown unknown;

    auto operator<=>(const Angle&) const = default;
    Angle operator-() const { return *this * -1; }
    Angle operator*(double factor) const {
        return {number * factor, unknown ? Unknown{unknown.scale * factor, unknown.node} : Unknown{}};
    }
    Angle operator/(double divisor) const {
        return {number / divisor, unknown ? Unknown{unknown.scale / divisor, unknown.node} : Unknown{}};
    }
};

// Each node is a parameter, or an operation on angles in earlier nodes.
class Formulas {
   public:
    struct Formula {
        std::int32_t operation;  // kParameter, or an index into the table in formulas.cpp
        Angle left, right;       // a parameter's index is left.number
        auto operator<=>(const Formula&) const = default;
    };
    static constexpr std::int32_t kParameter = -1;

    Formulas() = default;
    // Takes back what `names` and `nodes` gave.
    Formulas(std::vector<std::string> names, std::vector<Formula> nodes);

    const std::vector<std::string>& names() const { return names_; }
    const std::vector<Formula>& nodes() const { return nodes_; }

    // Declares the next parameter.
    Angle parameter(std::string name);

    // One of + - * / ** % (C's fmod) on two angles, or on the first alone one of sin cos tan asin acos atan sinh cosh
    // tanh exp log sqrt abs sign floor ceiling. Numbers give a number, and what stays affine needs no node.
    Angle apply(std::string_view operation, Angle left, Angle right = {});

    // Refuses an angle that is not finite, or is from another table.
    void check(const Angle& angle) const;

    // "'a' and 'b'": the parameters on which a node depends, for messages.
    std::string names_in(std::int32_t node) const;

    // The value of each node, given that of each parameter.
    void evaluate(std::span<const double> values, std::span<double> results) const;

    // Turns derivatives by the nodes in `used` into derivatives by the parameters. It spoils `by_node`.
    void pull_back(std::span<const double> results, std::vector<bool> used, std::span<double> by_node,
                   std::span<double> by_parameter) const;

   private:
    Angle add(const Formula& node);

    std::vector<std::string> names_;
    std::vector<Formula> nodes_;
    std::map<Formula, std::int32_t> known_;
    std::set<std::string> declared_;
};

}  // namespace zx::reader
