// Tags that stand for gates, as Tsim saves them: S[T], SPP[T], I[R_Z(0.3)], SPP[R_PAULI(theta=0.3*pi)].
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "reader/stim/cursor.hpp"
#include "reader/stim/instructions.hpp"

namespace zx::reader::stim {

struct TaggedGate {
    const StimInstruction* instruction;
    std::vector<double> angles;  // in half-turns
};

// The instructions on which other programs hang gates and noise of their own.
inline bool could_carry_a_gate(const StimInstruction& instruction) {
    constexpr std::string_view kCarriers[] = {"I", "II", "I_ERROR", "II_ERROR", "S", "S_DAG", "SPP", "SPP_DAG"};
    return std::ranges::find(kCarriers, instruction.name) != std::end(kCarriers);
}

inline bool is_bookkeeping(const StimInstruction& instruction) {
    using enum Action;
    const Action action = instruction.action;
    return action == Annotation || action == Detector || action == Observable || action == Repeat;
}

inline bool is_dialect_gate(const StimInstruction& instruction) {
    using enum Action;
    const Action action = instruction.action;
    return in_dialect(instruction) && action != Noise && action != ReadoutNoise && action != ExpectationProbe;
}

// The rest of "(0.1, 0.2, 0.3)", or of "(theta=0.1*pi, phi=0.2*pi, lambda=0.3*pi)" in any order. The gate has the first
// `count` of these angles.
inline std::vector<double> tagged_angles(Cursor& tag, int count) {
    constexpr std::string_view kNames[] = {"theta", "phi", "lambda"};
    const auto expect = [&](std::string_view word) {
        tag.skip_blanks();
        tag.expect(word);
        tag.skip_blanks();
    };
    std::vector<double> angles(count);
    std::vector<bool> given(count);
    tag.skip_blanks();
    const bool by_name = tag.at_letter();
    for (int at = 0; at < count; ++at) {
        if (by_name) {
            const auto index = std::find(kNames, kNames + count, tag.name()) - kNames;
            if (index == count || given[index])
                refuse(count == 1 ? "its angle must be theta" : "its angles must be theta, phi and lambda");
            given[index] = true;
            expect("=");
            angles[index] = tag.number();
            expect("*");
            expect("pi");
        } else {
            angles[at] = tag.number();
        }
        expect(at + 1 < count ? "," : ")");
    }
    if (!tag.done()) tag.unexpected("its end");
    return angles;
}

// The gate that the tag makes of its carrier, or nothing if the tag is only a label. Any doubt is a refusal.
inline std::optional<TaggedGate> read_tag(const StimInstruction& carrier, std::string_view text) {
    Cursor tag(text);
    tag.skip_blanks();
    if (tag.done()) return {};
    const std::string_view name = tag.name();
    const StimInstruction* named = find_instruction(name);
    tag.skip_blanks();
    const bool names_a_gate =
        named && is_dialect_gate(*named) && (tag.done() || tag.peek() == '(' || tag.peek() == ':');
    if (!could_carry_a_gate(carrier) && (!names_a_gate || is_bookkeeping(carrier))) return {};

    const std::string refusal = "the tag " + quote(text) + " on " + quote(carrier.name) + " is not understood";
    if (name == "T" && (tag.done() || tag.peek() == ':') && carrier.name[0] == 'S' && could_carry_a_gate(carrier))
        return TaggedGate{find_instruction("T" + std::string(carrier.name.substr(1))), {}};
    const bool on_identity = carrier.name == "I" && (name == "R_X" || name == "R_Y" || name == "R_Z" || name == "U3");
    const bool on_product = carrier.name.starts_with("SPP") && name == "R_PAULI";
    if (!(on_identity || on_product) || !tag.accept("("))
        refuse(refusal + ", and may stand for a gate or for noise; remove it if it is only a label");
    try {
        TaggedGate gate{named, tagged_angles(tag, named->most)};
        if (carrier.turn < 0) gate.angles[0] = -gate.angles[0];
        return gate;
    } catch (const Refusal& cause) {
        refuse(refusal + ": " + cause.what());
    }
}

}  // namespace zx::reader::stim
