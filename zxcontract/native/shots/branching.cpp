// Ending a block at a branch, in a state that other ways to the same place are likely to share.
#include <map>

#include "shots/canonical_form.hpp"
#include "shots/compiler.hpp"

namespace zx::shots {
namespace {

// After so many draws, every shot of a batch may have a history of its own. Any more count the same.
constexpr int kSaturatingDraws = 20, kMostDraws = 63;
constexpr int kMostCanonicalQubits = 1024;  // the canonical form takes the square of their number for each block

class StateHash {
   public:
    void add(Word word) {
        low_ = mixed(low_ + word) + 1;
        high_ = mixed(mixed(high_) ^ word) + 3;
    }
    void add(const PauliString& string) {
        add(string.chunks().size());
        for (const PauliString::Chunk& chunk : string.chunks())
            for (const Word word : {chunk.x, chunk.z, Word(chunk.index)}) add(word);
        add(Word{string.sign} << 2 | (string.quarters & 3));
    }
    void add(Tableau& tableau) {
        for (const PauliString& row : tableau.rows()) add(row);
        for (const Word word : tableau.dormant().words) add(word);
    }
    Wide value() const { return Wide{high_} << 64 | low_; }

   private:
    Word low_ = 0, high_ = 1;
};

}  // namespace

template <class Visit>
void BlockCompiler::for_each_form(Visit&& visit) {
    listing_.for_each_form(visit);
    if (table_tableau_)
        for (PauliString& row : table_tableau_->rows()) visit(row.sign);
    std::ranges::for_each(bits_, visit);
}

// The signs of the qubits that this loop names, and the bits that it writes and that are only reported. Which of them
// are constant, or equal to each other, depends on how many rounds have run.
std::vector<Form*> BlockCompiler::forms_that_vary_by_round() {
    const std::size_t end = circuit_.body(at_).end;
    Bitset qubits(circuit_.gates.qubits()), bits(bits_.size());
    for (std::size_t gate = circuit_[at_].position; gate < circuit_[end].position; ++gate)
        for (const int qubit : circuit_.gates[gate].qubits) qubits.set(qubit);
    for (std::size_t at = at_; at < end; ++at) {
        const CircuitEvent event = circuit_[at];
        for (std::size_t place = 0; place < event.operands.size(); ++place) {
            if (circuit_.role_of(event, place) == OperandRole::Qubit) qubits.set(event.operands[place]);
            if (circuit_.role_of(event, place) == OperandRole::WrittenBit) bits.set(event.operands[place]);
        }
    }
    std::vector<Form*> forms;
    bits.for_each([&](int bit) {
        if (!circuit_.may_read(bit, at_)) forms.push_back(&bits_[bit]);
    });
    qubits.for_each([&](int qubit) {
        forms.push_back(&listing_.tableau.x_row(qubit).sign);
        forms.push_back(&listing_.tableau.z_row(qubit).sign);
    });
    return forms;
}

// Gives the parities that later blocks need, the condition first, and renames each as a variable of `fresh`. Variables
// are numbered as they are met, so equal states get equal names.
std::vector<Form> BlockCompiler::hand_over(Parities& fresh, Team& team) {
    const bool loops = circuit_[at_].kind == Event::While;
    canonical_ = false;
    if (loops && circuit_.gates.qubits() <= kMostCanonicalQubits) {
        const Reservation copies(team.allocator(), 2 * bytes());
        canonical_ = make_canonical(listing_, table_tableau_, team);
    }
    std::vector<bool> reported(bits_.size());
    for (const auto* literals : {&readout_.reported, &readout_.required})
        for (const std::int64_t literal : *literals)
            if (literal >= 0) reported[literal / 2] = true;
    for (int bit = 0; bit < std::ssize(bits_); ++bit)
        if (!reported[bit] && !circuit_.may_read(bit, at_)) bits_[bit] = 0;

    std::vector<Form> exports;
    imports_.clear();
    const auto exported = [&](Form form) {
        exports.push_back(form);
        return imports_.emplace_back(fresh.variable());
    };
    std::map<Wide, Form> names;  // of each parity without its constant
    const auto rename = [&](Form& form) {
        if (is_constant(form)) return;
        const auto [found, is_new] = names.emplace(listing_.forms[form].hash, 0);
        if (is_new) found->second = exported(form) ^ (form & 1);
        form = found->second ^ (form & 1);
    };
    Form condition = bits_[circuit_[at_].operands[0]];
    rename(condition);

    // These get a variable each, whatever they are now. They stay 0 while the others are renamed.
    std::vector<std::pair<Form*, Form>> varying;
    if (loops)
        for (Form* const form : forms_that_vary_by_round()) {
            varying.emplace_back(form, exported(*form));
            *form = 0;
        }
    for_each_form(rename);
    for (const auto& [form, variable] : varying) *form = variable;
    return exports;
}

LoopCounts BlockCompiler::loop_counts() const {
    LoopCounts counts{{}, looped_steps_};
    for (const OpenScope& scope : scopes_)
        if (const CircuitEvent event = circuit_[scope.start]; event.kind == Event::While)
            counts.open.push_back({event.operands[1], scope.rounds, scope.continued});
    return counts;
}

bool BlockCompiler::repeats_a_loop() const {
    return circuit_[at_].kind == Event::While && !scopes_.empty() && scopes_.back().start == at_;
}

void BlockCompiler::take(bool holds) {
    for_each_form([&](Form& form) {
        if ((form & ~1u) == imports_[0]) form = (form & 1) ^ holds;
    });
    looped_steps_ = 0;
    for (OpenScope& scope : scopes_) {
        scope.rounds = 0;
        scope.continued = true;
    }
    // The draws steer the search, so they are part of the state. A loop adds one estimate for all of its rounds.
    if (circuit_[at_].kind == Event::While) {
        if (!repeats_a_loop()) scopes_.push_back({at_, condition_});
        const ControlBody& body = circuit_.body(at_);
        int& draws = scopes_.back().draws;
        if (draws < 0)
            draws = body.noisy ? kMostDraws : int(std::min<std::size_t>(draws_ + body.measurements + 1, kMostDraws));
        draws_ = draws;
    }
    if (draws_ >= kSaturatingDraws) draws_ = kMostDraws;
}

std::size_t BlockCompiler::position() const {
    const bool at_branch = !imports_.empty();
    if (at_branch && bits_[circuit_[at_].operands[0]] == 0) return circuit_.body(at_).end;
    return at_;
}

Wide BlockCompiler::fingerprint() {
    StateHash hash;
    for (const std::size_t number : {at_, gate_, imports_.size(), scopes_.size(), listing_.pending.size()})
        hash.add(number);
    for (const int number : {draws_, storage_.rank, storage_.lane_bits}) hash.add(number);
    for (const OpenScope& scope : scopes_) {
        hash.add(scope.start);
        hash.add(scope.draws);
    }
    for (const Form bit : bits_) hash.add(bit);
    for (const Listed& entry : listing_.pending) {
        hash.add(entry.string);
        hash.add(std::bit_cast<Word>(entry.angle));
    }
    hash.add(listing_.tableau);
    if (table_tableau_) hash.add(*table_tableau_);
    // Otherwise the tableau also has an order in which it will reuse the table's slots, which only the history tells.
    if (!canonical_ && storage_.rank > 1)
        for (const Word word : {Word(last_fingerprint_), Word(last_fingerprint_ >> 64)}) hash.add(word);
    last_fingerprint_ = hash.value();
    return last_fingerprint_;
}

}  // namespace zx::shots
