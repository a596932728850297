#include "shots/compiler.hpp"

#include <cmath>
#include <utility>

#include "rotations/windows.hpp"
#include "shots/linking.hpp"

namespace zx::shots {
namespace {

constexpr std::size_t kNodeBytes = 128;  // with its effect while that is traced
constexpr std::size_t kGatesAtOnce = 512, kEventsBetweenPolls = 32;
// The list is ordered a stretch at a time, since that takes the square of its length. A circuit with more rotations
// on each qubit than this is as wide in any order.
constexpr std::size_t kListedAQubit = 256, kShortestStretch = 4096, kLongestStretch = 1 << 15;
constexpr std::size_t kMostKeptRotations = 256;  // that a later one is compared with
constexpr int kWidestInLanes = 5;                // wider tables fill vectors by themselves

std::size_t most_nodes(const CompileSettings& settings) { return settings.memory / kNodeBytes + 1024; }

int all_qubits(const DynamicCircuit& circuit) {
    return circuit.gates.qubits() + Listing::spare_qubits_for(circuit.most_operands);
}

Listing fitting_listing(const DynamicCircuit& circuit, const CompileSettings& settings) {
    const double qubits = all_qubits(circuit);
    if (qubits * (qubits + 512) > settings.memory)
        throw TooLarge("its Clifford tableau needs more memory than the budget leaves");
    // No shot can show a tiny angle, but an exact probability can.
    const ListingOptions options{.drops_tiny_angles = settings.draws != Draws::Never};
    return {circuit.gates.qubits(), Listing::spare_qubits_for(circuit.most_operands), most_nodes(settings), options};
}

char input_of(const ShotReadout& readout, int declared) {
    return declared < std::ssize(readout.input) ? readout.input[declared] : '0';
}

bool is_among(char symbol, std::string_view symbols) { return symbols.find(symbol) != symbols.npos; }

}  // namespace

BlockCompiler::BlockCompiler(const DynamicCircuit& circuit, const ShotReadout& readout, const CompileSettings& settings)
    : circuit_(circuit),
      readout_(readout),
      settings_(settings),
      kernels_(chosen_kernels(settings.precision)),
      listing_(fitting_listing(circuit, settings)),
      bits_(circuit.bits) {
    std::string input;
    for (const int declared : circuit.declared_numbers) input += input_of(readout, declared);
    listing_.prepare(input);
}

std::size_t BlockCompiler::bytes() const {
    return listing_.bytes() + (table_tableau_ ? table_tableau_->bytes() : 0) + sizeof(Form) * bits_.size() +
           kNodeBytes * imports_.size();
}

std::size_t BlockCompiler::working_bytes(const UnlinkedBlock& unlinked) const {
    return bytes() + kNodeBytes * listing_.forms.size() + 2 * sizeof(ErrorLocation) * locations_.size() +
           unlinked.block.bytes + sizeof(BlockStep) * unlinked.block.steps.capacity();
}

BasicBlock BlockCompiler::compile(Team& team) {
    Reservation memory(team.allocator(), bytes());
    UnlinkedBlock unlinked;
    unlinked.block.draws = draws_;
    unlinked.block.width = storage_.rank;
    effort_left_ = settings_.most_effort;
    std::vector<Form> outputs, required;
    const std::vector<Form> imports = imports_;
    Parities fresh(most_nodes(settings_));
    ended_ = read(unlinked, memory, team);
    if (ended_) {
        answer(outputs, required, team);
        std::vector<Form> wanted = outputs;
        wanted.insert(wanted.end(), required.begin(), required.end());
        schedule(unlinked, &wanted, 0, memory, team);
    } else {
        schedule(unlinked, nullptr, 0, memory, team);
        outputs = hand_over(fresh, team);
    }
    memory.resize(working_bytes(unlinked));
    unlinked.coins.insert(unlinked.coins.end(), listing_.coins.begin(), listing_.coins.end());
    draws_ = unlinked.block.draws;
    const BlockBoundary boundary{imports, outputs, required, circuit_.channels, locations_};
    BasicBlock block = link(std::move(unlinked), listing_.forms, boundary, settings_.draws == Draws::Never, team);
    listing_.forms = std::move(fresh);
    listing_.coins = std::vector<Form>();
    locations_ = std::vector<ErrorLocation>();
    return block;
}

bool BlockCompiler::read(UnlinkedBlock& unlinked, Reservation& memory, Team& team) {
    // Ordering a stretch takes up to a third of its square in bytes, which should be at most half of the memory.
    const std::size_t by_memory = bit(highest(settings_.memory / 2 * 3 | 1) / 2);
    const std::size_t stretch =
        std::max(std::min({kListedAQubit * circuit_.gates.qubits(), kLongestStretch, by_memory}), kShortestStretch);
    for (std::size_t rounds = 0;; ++rounds) {
        if (rounds % kEventsBetweenPolls == 0) {
            memory.resize(working_bytes(unlinked));
            team.poll();
        }
        if (listing_.pending.size() > stretch)
            schedule(unlinked, nullptr, int(listing_.pending.size() - stretch / 2), memory, team);
        const std::size_t next = at_ < circuit_.size() ? circuit_[at_].position : circuit_.gates.size();
        if (gate_ < next) {
            const std::size_t last = condition_ == 1 ? std::min(next, gate_ + kGatesAtOnce) : next;
            listing_.apply(circuit_.gates, gate_, last, condition_, team);
            count_looped(last - gate_);
            gate_ = last;
            continue;
        }
        if (at_ == circuit_.size()) return true;
        count_looped(1);
        const CircuitEvent event = circuit_[at_];
        const auto& operands = event.operands;
        Parities& forms = listing_.forms;
        switch (event.kind) {
            case Event::Measure: assign(operands[1], listing_.measure(operands[0], condition_)); break;
            case Event::Reset: listing_.reset(operands[0], condition_); break;
            case Event::And: assign(operands[0], forms.conjunction(bits_[operands[1]], bits_[operands[2]])); break;
            case Event::Noise: add_noise(event); break;
            case Event::Xor: {
                Form value = operands[1] & 1;
                for (const int source : operands.subspan(2)) value = forms.sum(value, bits_[source]);
                assign(operands[0], value);
                break;
            }
            default:
                if (!control(event)) return false;
                continue;
        }
        ++at_;
    }
}

void BlockCompiler::count_looped(std::size_t steps) {
    for (const OpenScope& scope : scopes_) {
        const CircuitEvent outermost = circuit_[scope.start];
        if (outermost.kind != Event::While) continue;
        looped_steps_ += steps;
        if (looped_steps_ > kMostLoopedSteps) throw EndlessLoop{outermost.operands[1]};
        return;
    }
}

void BlockCompiler::jump(std::size_t event, std::size_t gate_of) {
    at_ = event;
    gate_ = circuit_[gate_of].position;
}

bool BlockCompiler::control(const CircuitEvent& event) {
    if (event.kind == Event::End) {
        const OpenScope scope = scopes_.back();
        if (circuit_[scope.start].kind == Event::While) {
            jump(scope.start, scope.start);
        } else {
            condition_ = scope.outer_condition;
            scopes_.pop_back();
            ++at_;
        }
        return true;
    }
    const ControlBody& body = circuit_.body(at_);
    const Form holds = bits_[event.operands[0]];
    if (!is_constant(holds) && (body.loops || (settings_.branches && body.changes_tableau))) return false;
    const Form inner = listing_.forms.conjunction(condition_, holds);
    const bool repeats = repeats_a_loop();
    if (!inner) {
        if (repeats) scopes_.pop_back();
        jump(body.end + 1, body.end);
        return true;
    }
    if (!repeats) scopes_.push_back({at_, condition_});
    if (++scopes_.back().rounds > kMostRounds) throw EndlessLoop{event.operands[1]};
    condition_ = inner;
    ++at_;
    return true;
}

void BlockCompiler::assign(int bit, Form value) {
    if (bit < 0) return;
    Parities& forms = listing_.forms;
    Form& held = bits_[bit];
    held = condition_ == 1 ? value : forms.sum(held, forms.conjunction(condition_, forms.sum(held, value)));
}

void BlockCompiler::add_noise(const CircuitEvent& event) {
    const PauliChannel& channel = circuit_.channels[event.operands[0]];
    if (channel.generators.empty()) return;
    Parities& forms = listing_.forms;
    const Form first = static_cast<Form>(2 * forms.size());
    for (std::size_t at = 0; at < channel.generators.size(); ++at) forms.variable();
    locations_.push_back({event.operands[0], first});
    for (std::size_t at = 0; at < channel.generators.size(); ++at) {
        const Form strikes = forms.conjunction(condition_, first + 2 * at);
        for (std::size_t place = 0; place < channel.letters.size(); ++place) {
            const char letter = channel.generators[at][place];
            const int target = event.operands[place + 1];
            if (letter == '1') bits_[target] = forms.sum(bits_[target], strikes);
            if (letter == 'X' || letter == 'Y') listing_.tableau.flip_x(target, strikes, forms);
            if (letter == 'Z' || letter == 'Y') listing_.tableau.flip_z(target, strikes, forms);
        }
    }
}

void BlockCompiler::answer(std::vector<Form>& outputs, std::vector<Form>& required, Team& team) {
    const auto literal = [&](std::int64_t number) { return number < 0 ? 0 : bits_[number / 2] ^ Form(number & 1); };
    for (const std::int64_t number : readout_.reported) outputs.push_back(literal(number));
    for (const std::int64_t number : readout_.required) required.push_back(literal(number));
    std::vector<int> product;
    Form idle_product = 0;
    for (int declared = 0; declared < std::ssize(readout_.last); ++declared) {
        const char symbol = readout_.last[declared];
        if (symbol == '.') continue;
        team.poll();
        const int qubit = circuit_.number_of(declared);
        if (qubit >= 0 && is_among(symbol, "Yrl")) listing_.apply({Op::Phase, -M_PI / 2, {&qubit, 1}}, 1);
        if (qubit >= 0 && is_among(symbol, "XY+-rl")) listing_.apply({Op::H, 0, {&qubit, 1}}, 1);
        if (is_among(symbol, "XYZ")) {
            if (qubit >= 0) product.push_back(qubit);
            else idle_product = listing_.forms.sum(idle_product, measure_idle(declared, symbol));
            continue;
        }
        const Form outcome = qubit >= 0 ? listing_.measure(qubit, 1) : measure_idle(declared, symbol);
        if (symbol == '?') outputs.push_back(outcome);
        else required.push_back(is_among(symbol, "1-l") ? outcome ^ 1 : outcome);
    }
    if (readout_.last.find_first_of("XYZ") != std::string::npos)
        outputs.push_back(listing_.forms.sum(idle_product, product.empty() ? 0 : listing_.measure_parity(product)));
    // Nobody asks for these, but they take finished qubits out of the table.
    if (!listing_.pending.empty())
        for (int qubit = 0; qubit < circuit_.gates.qubits(); ++qubit) {
            listing_.measure(qubit, 1);
            team.poll();
        }
}

// An idle qubit is still in its input state, so it gives a constant in that state's basis, and a coin in any other.
Form BlockCompiler::measure_idle(int declared, char symbol) {
    const char input = input_of(readout_, declared);
    if (is_among(symbol, is_among(input, "01") ? "?Z01" : "X+-")) return is_among(input, "1-") ? 1 : 0;
    return listing_.coins.emplace_back(listing_.forms.variable());
}

void BlockCompiler::schedule(UnlinkedBlock& unlinked, const std::vector<Form>* wanted, int forced, Reservation& memory,
                             Team& team) {
    auto& pending = listing_.pending;
    if (pending.empty()) return;
    const bool alone = wanted && !table_tableau_;
    // The search copies the tableau and the list, and keeps sets of the list's entries for each of them.
    const Reservation search_memory(team.allocator(),
                                    2 * listing_.bytes() + pending.size() * (pending.size() / 3 + 512));
    if (!table_tableau_) table_tableau_.emplace(all_qubits(circuit_), true);
    Precedence precedence(listing_, *table_tableau_, wanted, team);
    // Errors and coins tell shots apart from the start.
    const int first_draws = locations_.empty() ? int(std::min<std::size_t>(listing_.coins.size(), 63)) : 63;
    unlinked.block.draws = std::max(unlinked.block.draws, first_draws);
    const OrderSettings settings{storage_.rank,
                                 settings_.widest,
                                 settings_.shot_bits,
                                 std::max(settings_.shot_bits - unlinked.block.draws, 0),
                                 wanted ? settings_.draws : Draws::Never,
                                 entry_work(settings_.precision),
                                 wanted ? effort_left_ : effort_left_ / 2,
                                 0};
    const int first_free = int(std::ranges::lower_bound(precedence.sources, forced) - precedence.sources.begin());
    const Order order = search_order(precedence, first_free, settings, team);
    effort_left_ -= order.effort;
    if (order.width > settings.widest) throw OrderTooWide{order.width, order.work};
    if (alone) unlinked.block.in_lanes = order.width <= kWidestInLanes;

    BlockLowering lowering(unlinked, listing_.forms, *table_tableau_, storage_, kernels_);
    const int listed = static_cast<int>(precedence.sources.size());
    const auto entry_of = [&](int number) -> Listed& { return pending[precedence.sources[number]]; };
    for (std::size_t at = 0; at < order.drawn_from; ++at) {
        const int number = order.sequence[at];
        if (number >= listed) {
            PauliString product;
            for (const int factor : order.products[number - listed]) product.multiply(entry_of(factor).string);
            lowering.measure(product);
        } else if (Listed& entry = entry_of(number); entry.measures()) {
            listing_.forms.define(entry.outcome, lowering.measure(entry.string));
        } else {
            lowering.rotate(entry.string, std::exchange(entry.angle, 0));
        }
        if (at % kEventsBetweenPolls == 0) {
            memory.resize(working_bytes(unlinked));
            team.poll();
        }
    }
    if (!wanted && !forced && circuit_[at_].kind == Event::While) apply_narrow_rotations(lowering);
    const std::span drawn = std::span(order.sequence).subspan(order.drawn_from);
    std::vector<PauliString> strings;
    for (const int number : drawn) strings.push_back(entry_of(number).string);
    const std::vector<Form> values = lowering.draw(strings, team);
    for (std::size_t at = 0; at < drawn.size(); ++at) listing_.forms.define(entry_of(drawn[at]).outcome, values[at]);
    listing_.drop_finished();
}

// Before a loop's branch, takes the pending rotations that act within a tiny table, or not at all. Otherwise each round
// could leave some more behind, and no two rounds would reach the same state.
void BlockCompiler::apply_narrow_rotations(BlockLowering& lowering) {
    std::vector<const PauliString*> kept;
    for (Listed& entry : listing_.pending) {
        if (entry.angle == 0) continue;
        const PauliString image = table_tableau_->unsigned_image(entry.string);
        const Pauli on_table = table_tableau_->on_table(image);
        const bool narrow =
            table_tableau_->leads_out(image) < 0 && (storage_.rank <= kWidestMerged || (!on_table.x && !on_table.z));
        const auto blocks = [&](const PauliString* earlier) { return earlier->anticommutes(entry.string); };
        if (narrow && std::ranges::none_of(kept, blocks)) lowering.rotate(entry.string, std::exchange(entry.angle, 0));
        else kept.push_back(&entry.string);
        if (kept.size() > kMostKeptRotations) return;
    }
}

}  // namespace zx::shots
