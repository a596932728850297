#include "reader/builder/wires.hpp"

#include <cmath>
#include <numeric>

namespace zx::reader {
namespace {

constexpr double kRoundingOfSums = 1e-9;  // probabilities may add up to this much over 1

bool names_a_bit(char letter) { return letter == '0' || letter == '1'; }

}  // namespace

Qubit Wires::add_qubits(std::int64_t count) {
    const Qubit first = qubits();
    if (count > kMaxQubits - first) refuse_over(kMaxQubits, "qubits");
    wires_.resize(first + count);
    return first;
}

Bit Wires::add_bits(std::int64_t count) {
    const Bit first = bits();
    if (count > kMaxQubits - declared_bits_) refuse_over(kMaxQubits, "classical bits");
    declared_bits_ += count;
    bits_.resize(first + count, {.declared = true});
    return first;
}

Qubit Wires::new_ancilla() {
    if (ancillas() >= kMaxQubits) refuse_over(kMaxQubits, "ancillas");
    make_dynamic("noise is not supported");
    ancillas_.emplace_back();
    return kFirstAncilla + ancillas() - 1;
}

Bit Wires::new_bit() {
    if (bits_.size() >= kMaxGates) refuse_over(kMaxGates, "measured and computed bits");
    bits_.emplace_back();
    return bits() - 1;
}

Bit Wires::checked_bit(std::int64_t index) const {
    if (index < 0 || index >= bits()) refuse("there is no bit " + std::to_string(index));
    return static_cast<Bit>(index);
}

void Wires::make_dynamic(std::string_view cause) {
    if (!dynamic) dynamic = locate() + ": " + std::string(cause);
}

void Wires::note_gate_after_measurement(Qubit qubit, std::string_view gate) {
    make_dynamic("mid-circuit measurement is not supported: " + quote(gate) + " acts on qubit " +
                 std::to_string(qubit) + " after it was measured (" + describe(wire(qubit).measurement) + ")");
}

void Wires::push(Event kind, std::initializer_list<std::int32_t> first, std::span<const std::int32_t> rest) {
    if (events.kinds.size() >= kMaxGates) refuse_over(kMaxGates, "measurements, channels and classical operations");
    if (events.operands.size() + rest.size() > kMaxOperands)
        refuse_over(kMaxOperands, "operands of measurements, channels and classical operations");
    events.operands.insert(events.operands.end(), first);
    events.operands.insert(events.operands.end(), rest.begin(), rest.end());
    events.kinds.push_back(static_cast<std::uint8_t>(kind));
    events.positions.push_back(tape_->size());
    events.offsets.push_back(std::ssize(events.operands));
}

void Wires::measure(Qubit qubit, Bit bit, SourcePlace place) {
    wire(qubit).is_measured = true;
    wire(qubit).measurement = place;
    if (bit >= 0) {
        bits_[bit].holds = qubit;
        bits_[bit].written = true;
    }
    push(Event::Measure, {qubit, bit});
    if (qubit >= kFirstAncilla) ancilla_operands_.push_back(events.operands.size() - 2);
}

void Wires::reset(Qubit qubit, SourcePlace place) {
    if (wire(qubit).has_gates && !dynamic)
        make_dynamic("a reset after gates is not supported (qubit " + std::to_string(qubit) + ")");
    if (!dynamic) {
        if (std::exchange(wire(qubit).is_reset, true)) return;
        resets.emplace_back(qubit, place);
    }
    push(Event::Reset, {qubit});
    if (qubit >= kFirstAncilla) ancilla_operands_.push_back(events.operands.size() - 1);
}

void Wires::assign_xor(Bit target, Bits sources, bool constant) {
    for (const Bit source : sources) checked_bit(source);
    bits_[checked_bit(target)].written = true;
    make_dynamic("setting bits other than by measurement is not supported");
    push(Event::Xor, {target, constant}, sources);
}

void Wires::assign_and(Bit target, Bit first, Bit second) {
    bits_[checked_bit(target)].written = true;
    make_dynamic("setting bits other than by measurement is not supported");
    push(Event::And, {target, checked_bit(first), checked_bit(second)});
}

void Wires::begin(Event kind, std::initializer_list<std::int32_t> operands) {
    if (depth_ >= kMaxCallDepth) refuse_over(kMaxCallDepth, "levels of nesting");
    make_dynamic("classical control is not supported");
    push(kind, operands);
    ++depth_;
}

void Wires::begin_if(Bit condition) { begin(Event::If, {checked_bit(condition)}); }

void Wires::begin_while(Bit condition) {
    begin(Event::While, {checked_bit(condition), static_cast<std::int32_t>(loop_places.size())});
    loop_places.push_back(locate());
}

void Wires::end() {
    if (!depth_) refuse("no condition or loop is open");
    --depth_;
    push(Event::End, {});
}

int Wires::add_channel(NoiseChannel channel) {
    const auto& [probabilities, words] = channel;
    if (words.empty() || words.size() != probabilities.size()) refuse("a channel needs a probability for each outcome");
    for (const double probability : probabilities)
        if (!(probability >= 0 && probability <= 1 + kRoundingOfSums))
            refuse("the probability " + std::to_string(probability) + " is not between 0 and 1");
    if (const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0); sum > 1 + kRoundingOfSums)
        refuse("the probabilities of a channel add up to " + std::to_string(sum) + ", which is over 1");
    for (const std::string& word : words)
        if (word.find_first_not_of("IXYZ01") != word.npos ||
            !std::ranges::equal(word, words[0], {}, names_a_bit, names_a_bit))
            refuse("each outcome of a channel needs one of I X Y Z for each qubit, and 0 or 1 for each bit");
    if (channels.size() >= kMaxKeptItems) refuse_over(kMaxKeptItems, "distinct noise channels");
    channels.push_back(std::move(channel));
    return static_cast<int>(channels.size()) - 1;
}

void Wires::noise(int channel, std::span<const std::int32_t> targets) {
    if (channel < 0 || channel >= std::ssize(channels)) refuse("there is no channel " + std::to_string(channel));
    const std::string& letters = channels[channel].words[0];
    if (letters.size() != targets.size()) refuse("the channel needs " + counted(letters.size(), "target"));
    for (std::size_t at = 0; at < targets.size(); ++at) {
        if (names_a_bit(letters[at])) checked_bit(targets[at]);
        else if (!has_qubit(targets[at])) refuse("there is no qubit " + std::to_string(targets[at]));
    }
    make_dynamic("noise is not supported");
    push(Event::Noise, {channel}, targets);
    for (std::size_t at = 0; at < targets.size(); ++at)
        if (!names_a_bit(letters[at]) && targets[at] >= kFirstAncilla)
            ancilla_operands_.push_back(events.operands.size() - targets.size() + at);
}

void Wires::detector(Bit bit) { detectors.push_back(checked_bit(bit)); }
void Wires::observable(Bit bit) { observables.push_back(checked_bit(bit)); }

std::vector<Bit> Wires::record() const {
    if (!reported_.empty()) return reported_;
    std::vector<Bit> written;
    for (Bit bit = 0; bit < bits(); ++bit)
        if (bits_[bit].declared && bits_[bit].written) written.push_back(bit);
    return written;
}

std::vector<Qubit> Wires::measured() const {
    std::vector<Qubit> held;
    if (dynamic) return held;
    for (const Bit bit : reported_) held.push_back(bits_[bit].holds);
    for (const BitState& bit : bits_)
        if (bit.declared && reported_.empty()) held.push_back(bit.holds);
    return held;
}

void Wires::number_ancillas(Tape& tape) {
    if (ancillas_.empty()) return;
    for (Qubit& qubit : tape.operands)
        if (qubit >= kFirstAncilla) qubit += qubits() - kFirstAncilla;
    for (const std::size_t at : std::exchange(ancilla_operands_, {})) events.operands[at] += qubits() - kFirstAncilla;
}

}  // namespace zx::reader
