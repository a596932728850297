#include "reader/builder/gates.hpp"
#include "reader/stim/pauli_observables.hpp"
#include "reader/stim/read.hpp"

namespace zx::reader::stim {
namespace {

using Targets = std::span<const Target>;

// Whole periods go first, which is exact, so that a large angle loses no digits.
double radians(double half_turns) { return std::fmod(half_turns, 4) * kPi; }

class StimLowering {
   public:
    StimLowering(const ParsedStim& program, Emitter& out, Wires& wires, int& line)
        : program_(program),
          out_(out),
          wires_(wires),
          line_(line),
          channels_(out, wires),
          product_(program.qubits),
          noises_(program.statements.size()) {
        wires.add_qubits(std::max(program.qubits, 1));
        for (int index = 0; index < program.observables; ++index) wires.observable(wires.new_bit());
        const auto is_loose = [](const StimStatement& statement) {
            return statement.instruction->action == Action::ElseCorrelated && !statement.chained;
        };
        if (std::ranges::any_of(program.statements, is_loose)) occurred_ = wires.new_bit();
    }

    void run() {
        run(0, program_.statements.size());
        resolve_pauli_observables(included_, out_.tape, wires_, channels_, line_);
    }

   private:
    void run(std::size_t first, std::size_t end) {
        for (std::size_t at = first; at < end; ++at) {
            const StimStatement& statement = program_.statements[at];
            line_ = statement.line;
            out_.spend(1 + statement.target_count);
            if (statement.rounds) {
                const bool has_body = statement.end > at + 1;
                for (std::uint32_t round = 0; has_body && round < statement.rounds; ++round) run(at + 1, statement.end);
                at = statement.end - 1;
            } else if (!statement.chained) {
                lower(statement, noise_of(at));
            }
        }
    }

    const PauliNoise& noise_of(std::size_t at) {
        if (noises_[at]) return *noises_[at];
        const auto rest = std::span(program_.statements).subspan(at);
        const StimInstruction& instruction = *rest[0].instruction;
        const auto arguments = program_.arguments_of(rest[0]);
        switch (instruction.action) {
            case Action::Noise:
            case Action::Heralded:
                if (instruction.letters.empty())
                    return noises_[at].emplace(channels_.on_all_paulis(instruction.width, arguments));
                return noises_[at].emplace(channels_.listed(instruction.letters, arguments));
            case Action::ReadoutNoise: return noises_[at].emplace(channels_.readout(arguments));
            case Action::Correlated: {
                std::size_t links = 1;
                while (links < rest.size() && rest[links].chained) ++links;
                return noises_[at].emplace(channels_.chain(program_, rest.first(links), product_, occurred_ >= 0));
            }
            case Action::Measure:
            case Action::MeasureReset:
            case Action::MeasureProduct:
            case Action::Pad:
            case Action::ElseCorrelated: return noises_[at].emplace(channels_.listed("1", arguments));
            default: return noises_[at].emplace();
        }
    }

    void lower(const StimStatement& statement, const PauliNoise& noise) {
        const StimInstruction& instruction = *statement.instruction;
        const Targets targets = program_.targets_of(statement);
        const Angles arguments = program_.arguments_of(statement);
        name_ = instruction.name;
        switch (instruction.action) {
            case Action::Annotation: return;
            case Action::Correlated: return correlated_error(noise);
            case Action::ElseCorrelated: return loose_else(targets, noise);
            case Action::Detector:
                wires_.detector(wires_.new_bit());
                return add_records(wires_.detectors.back(), targets, false);
            case Action::Observable: return include(static_cast<int>(observable_number(arguments)), targets);
            case Action::ReadoutNoise:
                for (const Target target : targets) misread(recorded_bit(target), arguments, noise);
                return;
            default: break;
        }
        for (std::size_t at = 0, size; at < targets.size(); at += size) {
            for (size = std::max(instruction.width, 1); targets[at + size - 1].continues;) ++size;
            const Targets group = targets.subspan(at, size);
            if (!instruction.width) on_product(instruction, group, arguments, noise);
            else if (group.front().is_bit() || group.back().is_bit()) feed_back(instruction, group);
            else on_qubits(instruction, group, arguments, noise);
        }
    }

    void on_qubits(const StimInstruction& instruction, Targets group, Angles arguments, const PauliNoise& noise) {
        std::array<Qubit, 3> room{};
        bool inverted = false;
        for (std::size_t at = 0; at < group.size(); ++at) {
            room[at] = group[at].value;
            if (group[at].inverted) inverted = !inverted;
        }
        const Qubits qubits(room.data(), group.size());
        const std::string_view letters = instruction.letters;
        switch (instruction.action) {
            case Action::Gate:
                if (!letters.empty()) wires_.apply_gate(qubits, name_);
                for (std::size_t at = 0; at < letters.size(); at += 3) step(letters[at], letters[at + 1] - '0', qubits);
                if (instruction.turn) out_.global_phase(instruction.turn * kPi / 4);
                return;
            case Action::Rotation: return rotate(letters, qubits, radians(arguments[0]));
            case Action::Library: {
                std::array<double, 3> angles{};
                std::ranges::transform(arguments, angles.begin(), radians);
                wires_.apply_gate(qubits, name_);
                return find_standard_gate(letters)->lower(out_, angles, qubits);
            }
            case Action::Measure:
                turn_to_z(letters, qubits);
                record(measured(qubits.back()), inverted, noise);
                return turn_back(letters, qubits);
            case Action::MeasureReset:
                turn_to_z(letters, qubits);
                record(measured(qubits[0]), inverted, noise);
                [[fallthrough]];
            case Action::Reset: wires_.reset(qubits[0], {0, line_}); return turn_back(letters, qubits);
            case Action::Pad: return record(constant_bit(), (qubits[0] == 1) != inverted, noise);
            case Action::Heralded: {
                const Bit herald = constant_bit();
                if (noise.channel >= 0) wires_.noise(noise.channel, std::array{herald, qubits[0]});
                return record(herald, false, {});  // Stim ignores a '!' here
            }
            default:
                if (noise.channel >= 0) wires_.noise(noise.channel, qubits);
        }
    }

    void on_product(const StimInstruction& instruction, Targets factors, Angles arguments, const PauliNoise& noise) {
        product_.assign(factors);
        const auto& [letters, qubits] = std::tie(product_.letters, product_.qubits);
        const int sign = product_.sign();
        if (instruction.action == Action::ExpectationProbe) return;
        if (instruction.action == Action::ProductRotation) return rotate(letters, qubits, sign * radians(arguments[0]));
        if (instruction.action == Action::ProductPhase) {
            const double angle = sign * instruction.turn * kPi / 4;
            rotate(letters, qubits, angle);
            return out_.global_phase(angle / 2);
        }
        if (qubits.empty()) return record(constant_bit(), sign < 0, noise);
        turn_to_z(letters, qubits);
        record(measured(qubits.back()), sign < 0, noise);
        turn_back(letters, qubits);
    }

    // One step of a gate, on the qubit at `place` in its group. A small letter is the inverse of the capital.
    void step(char kind, int place, Qubits group) {
        const Qubit qubit = group[place];
        switch (kind) {
            case 'H': return out_.h(qubit);
            case 'X': return out_.x(qubit);
            case 'Z': return out_.p(qubit, kPi);
            case 'S': return out_.p(qubit, kPi / 2);
            case 's': return out_.p(qubit, -kPi / 2);
            case 'T': return out_.p(qubit, kPi / 4);
            case 't': return out_.p(qubit, -kPi / 4);
            case 'N': return place ? out_.flip(group) : out_.cx(group[1], qubit);  // X, controlled by the others
            case 'K': return out_.phase(group, kPi);                               // Z, controlled by the others
            case 'P': return out_.parity(group, kPi / 2);                          // S on the group's parity
            case 'p': return out_.parity(group, -kPi / 2);
            case 'W': return out_.swap(group);
        }
    }

    void rotate(std::string_view letters, Qubits qubits, double angle) {
        wires_.apply_gate(qubits, name_);
        pauli_rotation(out_, letters, qubits, angle);
    }

    // Makes the product of these Paulis a Z on the last qubit.
    void turn_to_z(std::string_view letters, Qubits qubits) {
        if (letters == "Z") return;
        if (!wires_.dynamic) wires_.make_dynamic("the measurement " + quote(name_) + " is not supported");
        wires_.apply_gate(qubits, name_);
        for (std::size_t at = 0; at < qubits.size(); ++at) {
            if (letters[at] == 'Y') out_.p(qubits[at], -kPi / 2);
            if (letters[at] != 'Z') out_.h(qubits[at]);
        }
        for (const Qubit qubit : qubits.first(qubits.size() - 1)) out_.cx(qubit, qubits.back());
    }

    void turn_back(std::string_view letters, Qubits qubits) {
        if (letters == "Z") return;
        wires_.apply_gate(qubits, name_);
        for (const Qubit qubit : qubits.first(qubits.size() - 1)) out_.cx(qubit, qubits.back());
        for (std::size_t at = 0; at < qubits.size(); ++at) {
            if (letters[at] != 'Z') out_.h(qubits[at]);
            if (letters[at] == 'Y') out_.p(qubits[at], kPi / 2);
        }
    }

    Bit measured(Qubit qubit) {
        const Bit bit = wires_.new_bit();
        wires_.measure(qubit, bit, {0, line_});
        return bit;
    }

    // A bit of the record that no qubit is measured into.
    Bit constant_bit() {
        const Bit bit = wires_.new_bit();
        wires_.assign_xor(bit, {}, false);
        return bit;
    }

    void record(Bit bit, bool inverted, const PauliNoise& flip) {
        if (inverted) wires_.assign_xor(bit, {&bit, 1}, true);
        if (flip.channel >= 0) wires_.noise(flip.channel, {&bit, 1});
        wires_.report(bit);
        record_.push_back(bit);
    }

    // Detectors and feedback that came earlier have read the bit as it was.
    void misread(Bit bit, Angles probabilities, const PauliNoise& noise) {
        if (noise.channel < 0) return;
        const double from_zero = probabilities.front(), from_one = probabilities.back();
        if (from_zero == from_one) return wires_.noise(noise.channel, {&bit, 1});
        const Bit drawn = wires_.new_bit(), drawn_at_one = wires_.new_bit();
        wires_.noise(noise.channel, std::array{bit, drawn});
        wires_.assign_and(drawn_at_one, drawn, bit);
        if (from_one > from_zero) wires_.assign_xor(bit, std::array{bit, drawn_at_one}, false);
        else wires_.assign_xor(bit, std::array{bit, drawn, drawn_at_one}, false);
    }

    Bit recorded_bit(Target target) const {
        if (target.value > record_.size())
            refuse("rec[-" + std::to_string(target.value) + "] goes back too far: the record has only " +
                   counted(record_.size(), "measurement") + " here");
        return record_[record_.size() - target.value];
    }

    void include(int observable, Targets targets) {
        for (const Target target : targets) {
            if (!target.is_pauli()) continue;
            if (included_.size() >= kMaxKeptItems) refuse_over(kMaxKeptItems, "Pauli targets of observables");
            included_.push_back({out_.tape.size() + wires_.events.kinds.size(), observable, line_, target});
        }
        add_records(wires_.observables[observable], targets, true);
    }

    void add_records(Bit sum, Targets targets, bool accumulates) {
        operands_.clear();
        if (accumulates) operands_.push_back(sum);
        for (const Target target : targets)
            if (target.is_bit()) operands_.push_back(recorded_bit(target));
        if (!wires_.dynamic) wires_.make_dynamic(quote(name_) + " is not supported");
        wires_.assign_xor(sum, operands_, false);
    }

    // Sweep bits are all 0, as in Stim when it is given none.
    void feed_back(const StimInstruction& instruction, Targets pair) {
        for (const int place : {0, 1}) {
            const Target control = pair[1 - place], target = pair[place];
            if (control.kind != TargetKind::Record) continue;
            const Bit bit = recorded_bit(control);
            const Qubit qubit = target.value;
            if (!target.is_bit()) paulis_if(bit, instruction.feedback.substr(place, 1), {&qubit, 1});
        }
    }

    void paulis_if(Bit condition, std::string_view letters, Qubits qubits) {
        wires_.begin_if(condition);
        wires_.apply_gate(qubits, name_);
        for (std::size_t at = 0; at < qubits.size(); ++at) {
            if (letters[at] != 'X') out_.p(qubits[at], kPi);
            if (letters[at] != 'Z') out_.x(qubits[at]);
        }
        wires_.end();
    }

    void correlated_error(const PauliNoise& noise) {
        operands_ = noise.qubits;
        if (occurred_ >= 0) {
            occurred_ = wires_.new_bit();
            operands_.push_back(occurred_);
        }
        if (noise.channel >= 0) wires_.noise(noise.channel, operands_);
    }

    // An ELSE that other instructions part from its chain needs Stim's flag, which makes it slower to sample.
    void loose_else(Targets targets, const PauliNoise& draw) {
        if (draw.channel < 0) return;
        const Bit drawn = wires_.new_bit(), none_yet = wires_.new_bit(), happens = wires_.new_bit();
        wires_.noise(draw.channel, {&drawn, 1});
        wires_.assign_xor(none_yet, {&occurred_, 1}, true);
        wires_.assign_and(happens, drawn, none_yet);
        wires_.assign_xor(occurred_, std::array{occurred_, happens}, false);
        product_.assign(targets);
        paulis_if(happens, product_.letters, product_.qubits);
    }

    const ParsedStim& program_;
    Emitter& out_;
    Wires& wires_;
    int& line_;
    std::string_view name_;  // of the instruction being lowered
    ChannelTable channels_;
    TargetProduct product_;
    std::vector<std::optional<PauliNoise>> noises_;  // by statement
    std::vector<Bit> record_, operands_;
    std::vector<IncludedPauli> included_;
    Bit occurred_ = -1;  // whether an error of the last chain happened; kept only if a loose ELSE needs it
};

}  // namespace

void read(std::string_view text, std::string label, Emitter& out, Wires& wires) {
    int line = 1;
    wires.labels.push_back(std::move(label));
    wires.locate = [&] { return wires.describe({0, line}); };
    try {
        const ParsedStim program = parse(text, line);
        StimLowering(program, out, wires, line).run();
    } catch (const Refusal& refusal) {
        refuse(wires.locate() + ": " + refusal.what());
    }
    wires.locate = nullptr;
}

}  // namespace zx::reader::stim
