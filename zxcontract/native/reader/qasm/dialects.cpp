#include "reader/qasm/dialects.hpp"

namespace zx::reader {
namespace {

void apply(Emitter& out, std::string_view name, std::initializer_list<Angle> angles, Qubits qubits) {
    find_standard_gate(name)->lower(out, std::span(angles), qubits);
}

StandardGate renamed(std::string_view name, std::string_view standard_name) {
    const StandardGate& standard = *find_standard_gate(standard_name);
    return {name, standard.parameters, standard.qubits, standard.lower};
}

const StandardGate* find_in(std::span<const StandardGate> gates, std::string_view name) {
    const auto found = std::ranges::find(gates, name, &StandardGate::name);
    return found == gates.end() ? nullptr : &*found;
}

// The phase falls on the state |kFirst kSecond>.
template <int kFirst, int kSecond>
void phase_on(Emitter& out, const GateAngles& angles, Qubits qubits) {
    const auto flip_zeros = [&] {
        if (!kFirst) out.x(qubits[0], Role::Frame);
        if (!kSecond) out.x(qubits[1], Role::Frame);
    };
    flip_zeros();
    out.phase(qubits, angles[0]);
    flip_zeros();
}

void pswap(Emitter& out, const GateAngles& angles, Qubits qubits) {
    out.parity(qubits, angles[0]);
    out.swap(qubits);
}

void xy(Emitter& out, const GateAngles& angles, Qubits qubits) { apply(out, "xx_plus_yy", {-angles[0], 0}, qubits); }
void gpi2(Emitter& out, const GateAngles& angles, Qubits qubits) { apply(out, "r", {kPi / 2, angles[0]}, qubits); }

void gpi(Emitter& out, const GateAngles& angles, Qubits qubits) {
    out.p(qubits[0], -angles[0], Role::Frame);
    out.x(qubits[0]);
    out.p(qubits[0], angles[0], Role::Frame);
}

void molmer_sorensen(Emitter& out, const GateAngles& angles, Qubits qubits) {
    for (const int i : {0, 1}) out.p(qubits[i], -angles[i], Role::Frame);
    pauli_rotation(out, "XX", qubits, angles[2]);
    for (const int i : {1, 0}) out.p(qubits[i], angles[i], Role::Frame);
}

void quarter_zz(Emitter& out, const GateAngles&, Qubits qubits) { pauli_rotation(out, "ZZ", qubits, kPi / 2); }

void xx_yy_zz(Emitter& out, const GateAngles& angles, Qubits qubits) {
    pauli_rotation(out, "XX", qubits, angles[0]);
    pauli_rotation(out, "YY", qubits, angles[1]);
    pauli_rotation(out, "ZZ", qubits, angles[2]);
}

// hqslib1.inc controls the rotation of determinant 1.
void special_cu3(Emitter& out, const GateAngles& angles, Qubits qubits) {
    apply(out, "cu3", {angles[0], angles[1], angles[2]}, qubits);
    for (const int i : {1, 2}) out.p(qubits[0], -angles[i] / 2);
}

// And it controls the other root of X.
void inverse_root_x(Emitter& out, const GateAngles&, Qubits qubits) { x_phase(out, qubits, -kPi / 2); }

std::string_view without_digits(std::string_view name) {
    return name.substr(0, name.find_last_not_of("0123456789") + 1);
}

}  // namespace

const StandardGate* find_braket_gate(std::string_view name) {
    static const StandardGate gates[] = {
        renamed("i", "id"),
        renamed("si", "sdg"),
        renamed("ti", "tdg"),
        renamed("v", "sx"),
        renamed("vi", "sxdg"),
        renamed("phaseshift", "p"),
        renamed("prx", "r"),
        renamed("cnot", "cx"),
        renamed("cv", "csx"),
        renamed("cphaseshift", "cp"),
        renamed("xx", "rxx"),
        renamed("yy", "ryy"),
        renamed("zz", "rzz"),
        renamed("ccnot", "ccx"),
        {"gpi", 1, 1, gpi},
        {"gpi2", 1, 1, gpi2},
        {"cphaseshift00", 1, 2, phase_on<0, 0>},
        {"cphaseshift01", 1, 2, phase_on<0, 1>},
        {"cphaseshift10", 1, 2, phase_on<1, 0>},
        {"pswap", 1, 2, pswap},
        {"xy", 1, 2, xy},
        {"ms", 3, 2, molmer_sorensen},
    };
    return find_in(gates, name);
}

const StandardGate* find_quantinuum_gate(std::string_view name) {
    static const StandardGate gates[] = {
        renamed("Rz", "rz"),
        renamed("U1q", "r"),
        renamed("RZZ", "rzz"),
        {"ZZ", 0, 2, quarter_zz},
        {"Rxxyyzz", 3, 2, xx_yy_zz},
        {"cu3", 3, 2, special_cu3},
        {"c3sqrtx", 0, 4, inverse_root_x},
    };
    return find_in(gates, name);
}

std::string_view without_variant_number(std::string_view name) {
    const std::string_view stem = without_digits(name);
    return stem.ends_with('_') ? stem.substr(0, stem.size() - 1) : name;
}

bool is_idle_instruction(std::string_view name) {
    constexpr std::string_view kNames[] = {
        "delay",
        "snapshot",
        "save_amplitudes",
        "save_amplitudes_sq",
        "save_clifford",
        "save_density_matrix",
        "save_expval",
        "save_expval_var",
        "save_matrix_product_state",
        "save_probabilities",
        "save_probabilities_dict",
        "save_stabilizer",
        "save_state",
        "save_statevector",
        "save_statevector_dict",
        "save_superop",
        "save_unitary",
    };
    return std::ranges::count(kNames, without_variant_number(name)) > 0;
}

bool is_idle_quantinuum_instruction(std::string_view name) {
    const std::string_view stem = without_digits(name);
    return name == "sleep" || (stem != name && (stem == "order" || stem == "group"));
}

bool angles_add_up(const StandardGate& gate) {
    return gate.parameters == 1 && gate.lower != gpi && gate.lower != gpi2 && gate.lower != pswap;
}

}  // namespace zx::reader
