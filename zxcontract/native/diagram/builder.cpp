#include "diagram/builder.hpp"

#include <algorithm>

namespace zx {
namespace {

constexpr Phase kPi{4};
constexpr std::size_t kGatesPerPoll = 4096;

// The bit x_vertex xor flip, or the constant `flip` when there is no vertex.
struct Literal {
    int vertex = -1;
    bool flip = false;
    bool constant() const { return vertex < 0; }
};

// A qubit holds a literal, with perhaps a Hadamard still to come. Delaying those cancels pairs of them, and
// constants make no vertices at all, so a reversible circuit on a basis state leaves an empty diagram.
struct QubitValue {
    Literal value;
    bool hadamard = false;
};

class DiagramBuilder {
   public:
    DiagramBuilder(std::string_view input, std::string_view last, std::size_t gates) : wires_(input.size()) {
        diagram_.vertices.reserve(gates / 2 + 2 * input.size());  // enough for most circuits, which saves moving them
        for (std::size_t qubit = 0; qubit < input.size(); ++qubit) {
            const char symbol = input[qubit];
            require(std::string_view("01+-").find(symbol) != std::string_view::npos, "the input has a bad symbol");
            wires_[qubit] = {{-1, symbol == '1' || symbol == '-'}, along_x(symbol)};
            if (last[qubit] != '?' && last[qubit] != '~') continue;
            diagram_.add_vertex();
            record_origins(static_cast<int>(qubit));
        }
        diagram_.parameters = diagram_.size();
    }

    void apply(const Gate& gate, bool inverse) {
        const double angle = inverse ? -gate.angle : gate.angle;
        switch (gate.kind) {
            case Op::H: return hadamard(gate.qubits[0]);
            case Op::Swap: return std::swap(wires_[gate.qubits[0]], wires_[gate.qubits[1]]);
            case Op::Not: return controlled_not(gate.qubits.first(gate.qubits.size() - 1), gate.qubits.back());
            case Op::Phase: return controlled_phase(gate.qubits, angle);
            case Op::Parity:
                literals_.clear();
                for (int qubit : gate.qubits) literals_.push_back(read(qubit));
                turn_parity(literals_, Phase::of_radians(angle));
                if (!gate.qubits.empty()) record_origins(gate.qubits.back());
        }
    }

    void insert(int qubit, char symbol) {
        if (symbol == 'r' || symbol == 'l') {  // S turns + and - into these
            controlled_phase({&qubit, 1}, -std::numbers::pi / 2);
            insert(qubit, symbol == 'r' ? '+' : '-');
            return controlled_phase({&qubit, 1}, std::numbers::pi / 2);
        }
        if (symbol == 'Z' || symbol == 'Y') pauli_z(qubit);
        if (symbol == 'X' || symbol == 'Y') pauli_x(qubit);
        if (symbol == 'Y') diagram_.scalar.turn({2});
        if (std::string_view(".XYZ").find(symbol) != std::string_view::npos) return;
        if (along_x(symbol)) hadamard(qubit);
        const Literal value = read(qubit), wanted = target(symbol);
        SparseRow both;
        for (const Literal& literal : {value, wanted})
            if (!literal.constant()) both.toggle(literal.vertex);
        diagram_.constrain(both, value.flip != wanted.flip);
        record_origins(qubit);
        wires_[qubit] = {wanted, along_x(symbol)};
    }

    Diagram finish(std::string_view output) {
        for (int qubit = 0; qubit < std::ssize(wires_); ++qubit) {
            // <b| is <+| Z^b H, and <+| is a sum.
            if (!along_x(output[qubit])) hadamard(qubit);
            const Literal value = read(qubit);
            controlled_z(value, target(output[qubit]));
            diagram_.scalar.roots -= 1;
        }
        for (int p = 0; p < diagram_.parameters; ++p) diagram_.origins[p].time = diagram_.size();
        return std::move(diagram_);
    }

   private:
    // Of the vertices that were added since the last call.
    void record_origins(int qubit) {
        while (std::ssize(diagram_.origins) < diagram_.size())
            diagram_.origins.push_back({static_cast<int>(diagram_.origins.size()), qubit});
    }

    Literal target(char symbol) {
        if (symbol == '?' || symbol == '~') return {next_parameter_++, false};
        require(std::string_view("01+-").find(symbol) != std::string_view::npos, "the output has a bad symbol");
        return {-1, symbol == '1' || symbol == '-'};
    }

    void hadamard(int qubit) { wires_[qubit].hadamard = !wires_[qubit].hadamard; }

    Literal read(int qubit) {
        QubitValue& wire = wires_[qubit];
        if (!wire.hadamard) return wire.value;
        const Literal fresh{diagram_.add_vertex()};
        record_origins(qubit);
        controlled_z(wire.value, fresh);
        diagram_.scalar.roots -= 1;
        wire = {fresh};
        return fresh;
    }

    void turn(const Literal& literal, const Phase& angle) {
        if (!literal.constant()) turn_vertex(diagram_, literal.vertex, angle, literal.flip);
        else if (literal.flip) diagram_.scalar.turn(angle);
    }

    void controlled_z(const Literal& a, const Literal& b) {
        if (a.flip) turn(b, kPi);
        if (a.constant()) return;
        if (b.flip) diagram_.phase(a.vertex) += kPi;
        if (!b.constant()) diagram_.toggle_edge(a.vertex, b.vertex);
    }

    void pauli_z(int qubit) {
        QubitValue& wire = wires_[qubit];
        if (wire.hadamard) wire.value.flip = !wire.value.flip;
        else turn(wire.value, kPi);
    }

    void pauli_x(int qubit) {
        hadamard(qubit);
        pauli_z(qubit);
        hadamard(qubit);
    }

    // Lists the controls that are not known to be 1. False if one is known to be 0.
    bool collect_controls(std::span<const int> qubits) {
        controls_.clear();
        for (int qubit : qubits) {
            const QubitValue& wire = wires_[qubit];
            if (wire.hadamard || !wire.value.constant()) controls_.push_back(qubit);
            else if (!wire.value.flip) return false;
        }
        return true;
    }

    void controlled_not(std::span<const int> controls, int target) {
        operands_.assign(controls.begin(), controls.end());
        operands_.push_back(target);
        hadamard(target);
        controlled_phase(operands_, std::numbers::pi);
        hadamard(target);
    }

    void controlled_phase(std::span<const int> qubits, double angle) {
        const Phase phase = Phase::of_radians(angle);
        if ((phase.pauli() && !phase.eighths) || !collect_controls(qubits)) return;
        if (controls_.empty()) return diagram_.scalar.turn(phase);
        if (controls_.size() == 1 && phase.pauli()) return pauli_z(controls_[0]);
        literals_.clear();
        for (int qubit : controls_) literals_.push_back(read(qubit));
        while (literals_.size() > 3) {
            const Literal both = conjunction(literals_.back(), literals_[literals_.size() - 2]);
            literals_.pop_back();
            literals_.back() = both;
        }
        if (literals_.size() == 1) return turn(literals_[0], phase);
        if (literals_.size() == 2 && phase.pauli()) return controlled_z(literals_[0], literals_[1]);
        // A product of k bits is the alternating sum of their parities, over 2^(k-1).
        const int count = static_cast<int>(literals_.size());
        const double reduced =
            (phase.eighths > 4 ? phase.eighths - 8 : phase.eighths) * (std::numbers::pi / 4) + phase.rest;
        const Phase share = Phase::of_radians(std::ldexp(reduced, 1 - count));
        for (Word subset = 1; subset < bit(count); ++subset) {
            Literal chosen[3];
            std::size_t size = 0;
            for_each_bit(subset, [&](int at) { chosen[size++] = literals_[at]; });
            turn_parity({chosen, size}, size & 1 ? share : -share);
        }
        record_origins(controls_.back());
    }

    // A new variable y = a and b, from the sum over h of (-1)^{h (y + ab)}. Four T spiders are enough, because the
    // other three of a CCZ make i^{ab}, which is i^y.
    Literal conjunction(Literal a, Literal b) {
        const Literal h{diagram_.add_vertex({1})}, y{diagram_.add_vertex({2})};
        controlled_z(h, y);
        turn_parity(std::array{h, a}, {7});
        turn_parity(std::array{h, b}, {7});
        turn_parity(std::array{h, a, b}, {1});
        diagram_.scalar.roots -= 2;
        return y;
    }

    void turn_parity(std::span<const Literal> literals, const Phase& angle) {
        SparseRow set;
        bool flip = false;
        for (const Literal& literal : literals) {
            flip ^= literal.flip;
            if (!literal.constant()) set.toggle(literal.vertex);
        }
        if (set.count() > 1) diagram_.add_gadget(std::move(set), angle, flip);
        else turn({set.empty() ? -1 : set.first(), flip}, angle);
    }

    Diagram diagram_;
    std::vector<QubitValue> wires_;
    std::vector<int> controls_, operands_;
    std::vector<Literal> literals_;
    int next_parameter_ = 0;
};

void require_lengths(const Gates& gates, std::string_view first, std::string_view second) {
    require(std::ssize(first) == gates.qubits() && second.size() == first.size(), "a state has the wrong length");
}

}  // namespace

Diagram amplitude_diagram(const Gates& gates, std::string_view input, std::string_view output, Team& team) {
    require_lengths(gates, input, output);
    DiagramBuilder builder(input, output, gates.size());
    for (std::size_t at = 0; at < gates.size(); ++at) {
        builder.apply(gates[at], false);
        if (at % kGatesPerPoll == 0) team.poll();
    }
    return builder.finish(output);
}

Diagram doubled_diagram(const Gates& gates, std::string_view input, std::string_view middle, Team& team) {
    require_lengths(gates, input, middle);
    const std::vector<std::size_t> cone = gates.light_cone(middle);
    DiagramBuilder builder(input, middle, 2 * cone.size());
    for (std::size_t at = 0; at < cone.size(); ++at) {
        builder.apply(gates[cone[at]], false);
        if (at % kGatesPerPoll == 0) team.poll();
    }
    for (int qubit = 0; qubit < gates.qubits(); ++qubit) builder.insert(qubit, middle[qubit]);
    for (std::size_t at = cone.size(); at--;) {
        builder.apply(gates[cone[at]], true);
        if (at % kGatesPerPoll == 0) team.poll();
    }
    return builder.finish(input);
}

}  // namespace zx
