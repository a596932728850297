// The instructions of Stim's format, and of the non-Clifford dialect that Clifft, Tsim and SymFT share.
#pragma once

#include <climits>
#include <cstdint>
#include <string_view>

namespace zx::reader::stim {

// What an instruction does to each group of its targets, and what its `letters` and `turn` then mean.
enum class Action : std::uint8_t {
    Gate,             // the steps in `letters` (see StimLowering::step), and a global phase of `turn` times pi/4
    Rotation,         // about the Paulis in `letters`
    Library,          // the standard gate that `letters` names, with angles in half-turns
    ProductPhase,     // a phase of `turn` times pi/4 on the -1 eigenspace of a Pauli product
    ProductRotation,  // about a Pauli product
    Measure,          // the Paulis in `letters`
    MeasureReset,
    Reset,
    MeasureProduct,
    Pad,
    ExpectationProbe,  // of Pauli products; it changes neither the state nor the record
    ReadoutNoise,      // flips bits that are already in the record
    Noise,  // `letters` lists the outcomes, which have an argument each or share one equally; if it is empty, they are
            // all the Paulis but the identity
    Heralded,  // as Noise, with a first letter for the herald
    Correlated,
    ElseCorrelated,
    Detector,
    Observable,
    Annotation,
    Repeat,
};

enum class Arguments : std::uint8_t { Numbers, DisjointProbabilities, Probabilities };
inline constexpr int kAny = INT_MAX;  // number of arguments

struct StimInstruction {
    std::string_view name;
    Action action;
    int width;  // targets in a group, or 0 where they are not counted out
    std::string_view letters = "";
    int turn = 0;
    int fewest = 0, most = 0;  // arguments
    Arguments arguments = Arguments::Numbers;
    // For each target of a pair, the Pauli that it gets when the other is a bit; a dot if the other cannot be one.
    std::string_view feedback = "..";
};

// By name or alias, in either case. Null if there is none.
const StimInstruction* find_instruction(std::string_view name);
// Whether Stim itself lacks the instruction.
bool in_dialect(const StimInstruction& instruction);
// Whether it is one of Clifft's instructions for leakage and loss, which need levels beyond a qubit's two.
bool is_leakage_instruction(std::string_view name);

}  // namespace zx::reader::stim
