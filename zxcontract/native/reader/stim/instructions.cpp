#include "reader/stim/instructions.hpp"

#include <algorithm>
#include <string>
#include <unordered_map>

namespace zx::reader::stim {
namespace {

using enum Action;

constexpr StimInstruction controlled(std::string_view name, std::string_view steps, std::string_view feedback) {
    return {name, Gate, 2, steps, 0, 0, 0, Arguments::Numbers, feedback};
}

constexpr StimInstruction noisy(std::string_view name, Action action, int width, std::string_view letters, int fewest,
                                int most) {
    return {name, action, width, letters, 0, fewest, most, Arguments::DisjointProbabilities};
}

constexpr StimInstruction kStandard[] = {
    {"I", Gate, 1},
    {"X", Gate, 1, "X0"},
    {"Y", Gate, 1, "Z0 X0", 2},
    {"Z", Gate, 1, "Z0"},
    {"H", Gate, 1, "H0"},
    {"H_XY", Gate, 1, "X0 S0", -1},
    {"H_YZ", Gate, 1, "s0 H0 S0"},
    {"H_NXY", Gate, 1, "X0 s0", 1},
    {"H_NXZ", Gate, 1, "H0 Z0 X0"},
    {"H_NYZ", Gate, 1, "S0 H0 s0", 4},
    {"S", Gate, 1, "S0"},
    {"S_DAG", Gate, 1, "s0"},
    {"SQRT_X", Gate, 1, "s0 H0 s0", 1},
    {"SQRT_X_DAG", Gate, 1, "S0 H0 S0", -1},
    {"SQRT_Y", Gate, 1, "H0 X0", 1},
    {"SQRT_Y_DAG", Gate, 1, "H0 Z0", -1},
    {"C_XYZ", Gate, 1, "s0 H0", -1},
    {"C_NXYZ", Gate, 1, "X0 S0 H0", -1},
    {"C_XNYZ", Gate, 1, "S0 H0", 1},
    {"C_XYNZ", Gate, 1, "X0 s0 H0", 1},
    {"C_ZYX", Gate, 1, "H0 S0", 1},
    {"C_NZYX", Gate, 1, "H0 X0 s0", 1},
    {"C_ZNYX", Gate, 1, "H0 s0", -1},
    {"C_ZYNX", Gate, 1, "H0 X0 S0", -1},

    {"II", Gate, 2},
    controlled("CX", "N1", ".X"),
    controlled("CY", "s1 N1 S1", ".Y"),
    controlled("CZ", "K1", "ZZ"),
    controlled("XCZ", "N0", "X."),
    controlled("YCZ", "s0 N0 S0", "Y."),
    {"XCX", Gate, 2, "H0 N1 H0"},
    {"XCY", Gate, 2, "H0 s1 N1 S1 H0"},
    {"YCX", Gate, 2, "H1 s0 N0 S0 H1"},
    {"YCY", Gate, 2, "s0 H0 s1 N1 S1 H0 S0"},
    {"SWAP", Gate, 2, "W0"},
    {"ISWAP", Gate, 2, "P0 W0"},
    {"ISWAP_DAG", Gate, 2, "p0 W0"},
    {"CXSWAP", Gate, 2, "N1 W0"},
    {"SWAPCX", Gate, 2, "W0 N1"},
    {"CZSWAP", Gate, 2, "K1 W0"},
    {"SQRT_XX", Gate, 2, "H0 H1 P0 H0 H1"},
    {"SQRT_XX_DAG", Gate, 2, "H0 H1 p0 H0 H1"},
    {"SQRT_YY", Gate, 2, "s0 s1 H0 H1 P0 H0 H1 S0 S1"},
    {"SQRT_YY_DAG", Gate, 2, "s0 s1 H0 H1 p0 H0 H1 S0 S1"},
    {"SQRT_ZZ", Gate, 2, "P0"},
    {"SQRT_ZZ_DAG", Gate, 2, "p0"},
    {"SPP", ProductPhase, 0, "", 2},
    {"SPP_DAG", ProductPhase, 0, "", -2},

    {"R", Reset, 1, "Z"},
    {"RX", Reset, 1, "X"},
    {"RY", Reset, 1, "Y"},
    noisy("M", Measure, 1, "Z", 0, 1),
    noisy("MX", Measure, 1, "X", 0, 1),
    noisy("MY", Measure, 1, "Y", 0, 1),
    noisy("MXX", Measure, 2, "XX", 0, 1),
    noisy("MYY", Measure, 2, "YY", 0, 1),
    noisy("MZZ", Measure, 2, "ZZ", 0, 1),
    noisy("MR", MeasureReset, 1, "Z", 0, 1),
    noisy("MRX", MeasureReset, 1, "X", 0, 1),
    noisy("MRY", MeasureReset, 1, "Y", 0, 1),
    noisy("MPP", MeasureProduct, 0, "", 0, 1),
    noisy("MPAD", Pad, 1, "", 0, 1),

    noisy("X_ERROR", Noise, 1, "X", 1, 1),
    noisy("Y_ERROR", Noise, 1, "Y", 1, 1),
    noisy("Z_ERROR", Noise, 1, "Z", 1, 1),
    noisy("DEPOLARIZE1", Noise, 1, "", 1, 1),
    noisy("DEPOLARIZE2", Noise, 2, "", 1, 1),
    noisy("PAULI_CHANNEL_1", Noise, 1, "", 3, 3),
    noisy("PAULI_CHANNEL_2", Noise, 2, "", 15, 15),
    noisy("HERALDED_ERASE", Heralded, 1, "1I 1X 1Y 1Z", 1, 1),
    noisy("HERALDED_PAULI_CHANNEL_1", Heralded, 1, "1I 1X 1Y 1Z", 4, 4),
    noisy("E", Correlated, 0, "", 1, 1),
    noisy("ELSE_CORRELATED_ERROR", ElseCorrelated, 0, "", 1, 1),
    noisy("I_ERROR", Annotation, 1, "", 0, kAny),
    noisy("II_ERROR", Annotation, 2, "", 0, kAny),

    {"DETECTOR", Detector, 0, "", 0, 0, kAny},
    {"OBSERVABLE_INCLUDE", Observable, 0, "", 0, 0, 1},
    {"QUBIT_COORDS", Annotation, 1, "", 0, 0, kAny},
    {"SHIFT_COORDS", Annotation, 0, "", 0, 0, kAny},
    {"TICK", Annotation, 0},
    {"REPEAT", Repeat, 0},
};

constexpr StimInstruction kDialect[] = {
    {"T", Gate, 1, "T0"},
    {"T_DAG", Gate, 1, "t0"},
    {"CH", Library, 2, "ch"},
    {"CS", Library, 2, "cs"},
    {"CS_DAG", Library, 2, "csdg"},
    {"CCX", Gate, 3, "N2"},
    {"CCZ", Gate, 3, "K2"},
    {"TPP", ProductPhase, 0, "", 1},
    {"TPP_DAG", ProductPhase, 0, "", -1},
    {"R_X", Rotation, 1, "X", 0, 1, 1},
    {"R_Y", Rotation, 1, "Y", 0, 1, 1},
    {"R_Z", Rotation, 1, "Z", 0, 1, 1},
    {"R_XX", Rotation, 2, "XX", 0, 1, 1},
    {"R_YY", Rotation, 2, "YY", 0, 1, 1},
    {"R_ZZ", Rotation, 2, "ZZ", 0, 1, 1},
    {"R_PAULI", ProductRotation, 0, "", 0, 1, 1},
    {"U3", Library, 1, "u3", 0, 3, 3},

    noisy("DEPOLARIZE3", Noise, 3, "", 1, 1),
    noisy("PAULI_CHANNEL_3", Noise, 3, "", 63, 63),
    {"READOUT_NOISE", ReadoutNoise, 0, "", 0, 1, 2, Arguments::Probabilities},
    {"EXP_VAL", ExpectationProbe, 0},
};

constexpr std::pair<std::string_view, std::string_view> kAliases[] = {
    {"CNOT", "CX"},       {"ZCX", "CX"},   {"ZCY", "CY"},   {"ZCZ", "CZ"},
    {"SWAPCZ", "CZSWAP"}, {"H_XZ", "H"},   {"SQRT_Z", "S"}, {"SQRT_Z_DAG", "S_DAG"},
    {"MZ", "M"},          {"MRZ", "MR"},   {"RZ", "R"},     {"CORRELATED_ERROR", "E"},
    {"U", "U3"},          {"RXX", "R_XX"}, {"RYY", "R_YY"}, {"RZZ", "R_ZZ"},
};

constexpr std::string_view kLeakage[] = {
    "LEAKAGE",          "LOSS", "LEAKAGE_INTERACTION", "LOSS_INTERACTION", "LEVEL_TRANSITION", "HERALD_LEAKAGE_EVENT",
    "HERALD_LOSS_EVENT"};

std::string in_capitals(std::string_view name) {
    std::string capitals(name);
    for (char& letter : capitals)
        if (letter >= 'a' && letter <= 'z') letter -= 'a' - 'A';
    return capitals;
}

}  // namespace

const StimInstruction* find_instruction(std::string_view name) {
    static const auto by_name = [] {
        std::unordered_map<std::string_view, const StimInstruction*> table;
        for (const StimInstruction& instruction : kStandard) table[instruction.name] = &instruction;
        for (const StimInstruction& instruction : kDialect) table[instruction.name] = &instruction;
        for (const auto& [alias, name] : kAliases) table[alias] = table.at(name);
        return table;
    }();
    const auto found = by_name.find(in_capitals(name));
    return found == by_name.end() ? nullptr : found->second;
}

bool in_dialect(const StimInstruction& instruction) {
    return std::ranges::any_of(kDialect, [&](const StimInstruction& other) { return &other == &instruction; });
}

bool is_leakage_instruction(std::string_view name) { return std::ranges::count(kLeakage, in_capitals(name)) > 0; }

}  // namespace zx::reader::stim
