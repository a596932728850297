#include "shots/compiler.hpp"

#include <cmath>
#include <map>
#include <utility>

#include "rotations/windows.hpp"
#include "shots/linking.hpp"

namespace zx::shots {
namespace {

constexpr std::size_t kNodeBytes = 128;  // with its effect while that is traced
constexpr std::size_t kGatesAtOnce = 512;
// The list is ordered a stretch at a time, since that takes the square of its length. A circuit with more rotations
// on each qubit than this is as wide in any order.
constexpr std::size_t kListedAQubit = 256, kShortestStretch = 4096, kLongestStretch = 1 << 15;
constexpr int kWidestInLanes = 5;  // wider tables fill vectors by themselves

std::size_t most_nodes(const Settings& settings) { return settings.memory / kNodeBytes + 1024; }

int all_qubits(const Script& script) { return script.gates.qubits() + Listing::spare_qubits_for(script.most_operands); }

Listing fitting_listing(const Script& script, const Settings& settings) {
    const double qubits = all_qubits(script);
    if (qubits * (qubits + 512) > settings.memory)
        throw TooLarge("its Clifford frame needs more memory than the budget leaves");
    return {script.gates.qubits(), Listing::spare_qubits_for(script.most_operands), most_nodes(settings)};
}

}  // namespace

Compiler::Compiler(const Script& script, const Question& question, const Settings& settings)
    : script_(script),
      question_(question),
      settings_(settings),
      kernels_(chosen_kernels(settings.precision)),
      listing_(fitting_listing(script, settings)),
      bits_(script.bits) {
    for (int qubit = 0; qubit < std::ssize(question.input); ++qubit) {
        const char symbol = question.input[qubit];
        listing_.tableau.flip_x(qubit, symbol == '1' || symbol == '-', listing_.forms);
        if (symbol == '+' || symbol == '-') listing_.tableau.hadamard(qubit);
    }
}

std::size_t Compiler::bytes() const {
    return listing_.bytes() + (table_frame_ ? table_frame_->bytes() : 0) + sizeof(Form) * bits_.size() +
           kNodeBytes * imports_.size();
}

template <class Visit>
void Compiler::for_each_form(Visit&& visit) {
    listing_.for_each_form(visit);
    if (table_frame_)
        for (PauliString& row : table_frame_->rows()) visit(row.sign);
    std::ranges::for_each(bits_, visit);
}

Block Compiler::compile(Team& team) {
    Draft draft;
    draft.block.draws = draws_, draft.block.width = storage_.rank;
    std::vector<Form> outputs, required;
    const std::vector<Form> imports = imports_;
    Parities fresh(most_nodes(settings_));
    if ((ended_ = read(draft, team))) {
        answer(outputs, required, team);
        std::vector<Form> wanted = outputs;
        wanted.insert(wanted.end(), required.begin(), required.end());
        schedule(draft, &wanted, 0, team);
    } else {
        schedule(draft, nullptr, 0, team);
        outputs = hand_over(fresh);
    }
    draft.coins.insert(draft.coins.end(), listing_.coins.begin(), listing_.coins.end());
    draws_ = draft.block.draws;
    Block block = link(std::move(draft), listing_.forms, {imports, outputs, required, script_.channels, sites_});
    listing_.forms = std::move(fresh);
    listing_.coins = {}, sites_ = {};
    return block;
}

bool Compiler::read(Draft& draft, Team& team) {
    const std::size_t by_memory = bit(highest(settings_.memory | 1) / 2);
    const std::size_t stretch =
        std::max(std::min({kListedAQubit * script_.gates.qubits(), kLongestStretch, by_memory}), kShortestStretch);
    for (std::size_t rounds = 0;; ++rounds) {
        if (rounds % 64 == 0) team.poll();
        if (listing_.pending.size() > stretch)
            schedule(draft, nullptr, int(listing_.pending.size() - stretch / 2), team);
        const std::size_t next = at_ < script_.size() ? script_[at_].position : script_.gates.size();
        if (gate_ < next) {
            const std::size_t last = condition_ == 1 ? std::min(next, gate_ + kGatesAtOnce) : next;
            listing_.apply(script_.gates, gate_, last, condition_, team);
            count_looped(last - std::exchange(gate_, last));
            continue;
        }
        if (at_ == script_.size()) return true;
        count_looped(1);
        const Script::Entry entry = script_[at_];
        const auto& operands = entry.operands;
        Parities& forms = listing_.forms;
        switch (entry.kind) {
            case Event::Measure: assign(operands[1], listing_.measure(operands[0], condition_)); break;
            case Event::Reset: listing_.reset(operands[0], condition_); break;
            case Event::And: assign(operands[0], forms.conjunction(bits_[operands[1]], bits_[operands[2]])); break;
            case Event::Noise: add_noise(entry); break;
            case Event::Xor: {
                Form value = operands[1] & 1;
                for (const int source : operands.subspan(2)) value = forms.sum(value, bits_[source]);
                assign(operands[0], value);
                break;
            }
            default:
                if (!control(entry)) return false;
                continue;
        }
        ++at_;
    }
}

void Compiler::count_looped(std::size_t steps) {
    if (!loops_ || (looped_steps_ += steps) <= kMostLoopedSteps) return;
    for (const Scope& scope : scopes_)
        if (script_[scope.start].kind == Event::While) throw EndlessLoop{script_[scope.start].operands[1]};
}

bool Compiler::control(const Script::Entry& entry) {
    const auto jump = [&](std::size_t event, std::size_t gate_of) { at_ = event, gate_ = script_[gate_of].position; };
    if (entry.kind == Event::End) {
        const Scope scope = scopes_.back();
        if (script_[scope.start].kind == Event::While) return jump(scope.start, scope.start), true;
        condition_ = scope.outer_condition;
        scopes_.pop_back();
        return ++at_, true;
    }
    const Script::Body& body = script_.body(at_);
    const Form holds = bits_[entry.operands[0]];
    if (!is_constant(holds) && (body.loops || (settings_.branches && body.changes_frame))) return false;
    const Form inner = listing_.forms.conjunction(condition_, holds);
    const bool repeats = repeats_a_loop();
    if (!inner) {
        if (repeats) scopes_.pop_back(), --loops_;
        return jump(body.end + 1, body.end), true;
    }
    if (!repeats) scopes_.push_back({at_, condition_}), loops_ += entry.kind == Event::While;
    if (++scopes_.back().rounds > kMostRounds) throw EndlessLoop{entry.operands[1]};
    condition_ = inner;
    return ++at_, true;
}

void Compiler::assign(int bit, Form value) {
    if (bit < 0) return;
    Parities& forms = listing_.forms;
    Form& held = bits_[bit];
    held = condition_ == 1 ? value : forms.sum(held, forms.conjunction(condition_, forms.sum(held, value)));
}

void Compiler::add_noise(const Script::Entry& entry) {
    const Channel& channel = script_.channels[entry.operands[0]];
    Parities& forms = listing_.forms;
    const Form first = static_cast<Form>(2 * forms.size());
    for (std::size_t at = 0; at < channel.generators.size(); ++at) forms.variable();
    sites_.push_back({entry.operands[0], first});
    for (std::size_t at = 0; at < channel.generators.size(); ++at) {
        const Form strikes = forms.conjunction(condition_, first + 2 * at);
        for (std::size_t place = 0; place < channel.letters.size(); ++place) {
            const char letter = channel.generators[at][place];
            const int target = entry.operands[place + 1];
            if (letter == '1') bits_[target] = forms.sum(bits_[target], strikes);
            if (letter == 'X' || letter == 'Y') listing_.tableau.flip_x(target, strikes, forms);
            if (letter == 'Z' || letter == 'Y') listing_.tableau.flip_z(target, strikes, forms);
        }
    }
}

void Compiler::answer(std::vector<Form>& outputs, std::vector<Form>& required, Team& team) {
    const auto literal = [&](std::int64_t number) { return number < 0 ? 0 : bits_[number / 2] ^ Form(number & 1); };
    for (const std::int64_t number : question_.reported) outputs.push_back(literal(number));
    for (const std::int64_t number : question_.required) required.push_back(literal(number));
    const auto among = [](char symbol, std::string_view symbols) { return symbols.find(symbol) != symbols.npos; };
    std::vector<int> product;
    for (int qubit = 0; qubit < std::ssize(question_.last); ++qubit) {
        const char symbol = question_.last[qubit];
        team.poll();
        if (among(symbol, "Yrl")) listing_.apply({Op::Phase, -M_PI / 2, {&qubit, 1}}, 1);
        if (among(symbol, "XY+-rl")) listing_.apply({Op::H, 0, {&qubit, 1}}, 1);
        if (among(symbol, "XYZ")) product.push_back(qubit);
        else if (symbol == '?') outputs.push_back(listing_.measure(qubit, 1));
        else if (symbol != '.') required.push_back(listing_.measure(qubit, 1) ^ among(symbol, "1-l"));
    }
    if (!product.empty()) outputs.push_back(listing_.measure_parity(product));
    // Nobody asks for these, but they take finished qubits out of the table.
    if (!listing_.pending.empty())
        for (int qubit = 0; qubit < script_.gates.qubits(); ++qubit) {
            listing_.measure(qubit, 1);
            team.poll();
        }
}

void Compiler::schedule(Draft& draft, const std::vector<Form>* wanted, int forced, Team& team) {
    auto& pending = listing_.pending;
    if (pending.empty()) return;
    const bool alone = wanted && !table_frame_;
    if (!table_frame_) table_frame_.emplace(all_qubits(script_), true);
    Precedence precedence(listing_, *table_frame_, wanted, team);
    // Errors and coins tell shots apart from the start.
    if (!sites_.empty() || !listing_.coins.empty())
        draft.block.draws =
            std::max<int>(draft.block.draws, sites_.empty() ? std::min<std::size_t>(listing_.coins.size(), 63) : 63);
    const OrderSettings settings{storage_.rank,
                                 settings_.widest,
                                 settings_.shot_bits,
                                 std::max(settings_.shot_bits - draft.block.draws, 0),
                                 wanted ? settings_.draws : Draws::Never,
                                 entry_work(settings_.precision),
                                 settings_.most_effort / (wanted ? 1 : 2),
                                 0};
    const int first_free = int(std::ranges::lower_bound(precedence.sources, forced) - precedence.sources.begin());
    const Order order = search_order(precedence, first_free, settings, team);
    settings_.most_effort -= order.effort;
    if (order.width > settings.widest) throw TooWide{order.width, order.work};
    if (alone) draft.block.in_lanes = order.width <= kWidestInLanes;

    Lowering lowering(draft, listing_.forms, *table_frame_, storage_, kernels_);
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
        if (at % 64 == 0) team.poll();
        if (draft.block.bytes > settings_.memory / 2)
            throw TooLarge("its program needs more memory than the budget leaves");
    }
    const std::span drawn = std::span(order.sequence).subspan(order.drawn_from);
    std::vector<PauliString> strings;
    for (const int number : drawn) strings.push_back(entry_of(number).string);
    const std::vector<Form> values = lowering.draw(strings, team);
    for (std::size_t at = 0; at < drawn.size(); ++at) listing_.forms.define(entry_of(drawn[at]).outcome, values[at]);
    listing_.drop_finished();
}

// Gives the parities that later blocks need, the condition first, and renames each as a variable of `fresh`.
std::vector<Form> Compiler::hand_over(Parities& fresh) {
    std::vector<Form> exports;
    std::map<Wide, Form> names;
    imports_.clear();
    const auto rename = [&](Form& form) {
        if (is_constant(form)) return;
        const auto [found, is_new] = names.emplace(listing_.forms[form].hash, 0);
        if (is_new) found->second = imports_.emplace_back(fresh.variable()) ^ (form & 1), exports.push_back(form);
        form = found->second ^ (form & 1);
    };
    Form condition = bits_[script_[at_].operands[0]];
    rename(condition);
    for_each_form(rename);
    return exports;
}

void Compiler::take(bool holds) {
    for_each_form([&](Form& form) {
        if ((form & ~1u) == imports_[0]) form = (form & 1) ^ holds;
    });
}

}  // namespace zx::shots
