#include "shots/noise.hpp"

#include <cmath>
#include <map>
#include <numeric>
#include <optional>

#include "pauli/pauli.hpp"
#include "shots/chance.hpp"
#include "shots/row_set.hpp"

namespace zx::shots {
namespace {

constexpr int kMostGenerators = 8;  // finding the rates takes 4^generators steps
constexpr int kDenseWords = 8;      // rows up to a cache line are added whole, with no branch
constexpr double kRateRounding = 1e-14;
constexpr std::size_t kLocationsBetweenPolls = 64;

// The rate of each element of the group, if independent processes can give these probabilities.
std::optional<std::vector<double>> independent_rates(const std::vector<double>& probabilities) {
    const std::size_t size = probabilities.size();
    std::vector<double> rates(size);
    double largest = 0;
    for (Word character = 1; character < size; ++character) {
        double flipped = 0;
        for (Word element = 1; element < size; ++element)
            if (parity(element & character)) flipped += probabilities[element];
        if (flipped > 0.45) return std::nullopt;  // the rates grow without bound towards a half
        const double decay = std::log1p(-2 * flipped) / size;
        largest = std::max(largest, -decay);
        for (Word element = 1; element < size; ++element)
            rates[element] += parity(element & character) ? -decay : decay;
    }
    for (double& rate : rates) {
        if (rate < -kRateRounding * largest) return std::nullopt;
        if (rate < kRateRounding * largest) rate = 0;
    }
    return rates;
}

// Two bits a letter, hashed linearly.
Wide hash_of(const std::string& word) {
    Wide hash = 0;
    const auto part = [](Word at) { return Wide{mixed(2 * at + 1)} << 64 | mixed(mixed(2 * at + 2)); };
    for (std::size_t at = 0; at < word.size(); ++at) {
        if (word[at] == 'X' || word[at] == 'Y' || word[at] == '1') hash ^= part(2 * at);
        if (word[at] == 'Z' || word[at] == 'Y') hash ^= part(2 * at + 1);
    }
    return hash;
}

Wide hash_of(const Effect& effect) {
    Word first = 0, second = 1;
    for (const WordFlip& flip : effect) {
        first = mixed(mixed(first + flip.word) ^ flip.mask);
        second = mixed(mixed(second ^ flip.mask) + flip.word);
    }
    return Wide{first} << 64 | second;
}

}  // namespace

PauliChannel::PauliChannel(const std::vector<double>& probabilities, const std::vector<std::string>& words)
    : letters(words.at(0)) {
    Span<Wide> span;
    std::vector<double> by_element(1);
    for (std::size_t at = 0; at < words.size() && std::ssize(generators) <= kMostGenerators; ++at) {
        if (probabilities[at] <= 0) continue;
        if (!span.add(hash_of(words[at]), bit(int(generators.size())))) generators.push_back(words[at]);
        by_element.resize(bit(int(generators.size())));
        by_element[span.express(hash_of(words[at]))] += probabilities[at];
    }
    if (std::ssize(generators) > kMostGenerators) {
        generators = words;
        for (std::size_t at = 0; at < words.size(); ++at) outcomes.push_back({probabilities[at], {int(at)}});
        return;
    }
    if (auto rates = independent_rates(by_element)) {
        independent = true;
        by_element = std::move(*rates);
    }
    for (Word element = 1; element < by_element.size(); ++element) {
        if (by_element[element] <= 0) continue;
        outcomes.push_back({by_element[element], {}});
        for_each_bit(element, [&](int generator) { outcomes.back().generators.push_back(generator); });
    }
}

ErrorModel::ErrorModel(std::span<const PauliChannel> channels, std::span<const ErrorLocation> locations,
                       const EffectTracer& tracer, Team& team)
    : words_(tracer.deferred.row_words()) {
    RowSet known(2, team);
    Reservation memory(team.allocator());
    std::map<int, DisjointErrors> disjoint;
    std::vector<Effect> effects;
    std::size_t traced = 0, disjoint_bytes = 0;
    for (const ErrorLocation& location : locations) {
        if (++traced % kLocationsBetweenPolls == 0) {
            memory.resize(2 * (bytes() + disjoint_bytes));  // vectors are copied as they grow
            team.poll();
        }
        const PauliChannel& channel = channels[location.channel];
        effects.assign(channel.outcomes.size(), {});
        for (std::size_t at = 0; at < effects.size(); ++at)
            for (const int generator : channel.outcomes[at].generators)
                effects[at] = effects[at] ^ tracer.of(location.first_variable + 2 * generator);
        if (std::ranges::all_of(effects, &Effect::empty)) continue;
        if (!channel.independent) {
            std::vector<Effect>& all = disjoint[location.channel].effects;
            all.insert(all.end(), effects.begin(), effects.end());
            for (const Effect& effect : effects) disjoint_bytes += bytes_of(effect);
            continue;
        }
        for (std::size_t at = 0; at < effects.size(); ++at) {
            if (effects[at].empty()) continue;
            const Wide hash = hash_of(effects[at]);
            const std::uint32_t number = known.number(std::array{Word(hash), Word(hash >> 64)}.data());
            if (number == rates_.size()) {
                rates_.push_back(0);
                flips_.insert(flips_.end(), effects[at].begin(), effects[at].end());
                starts_.push_back(flips_.size());
            }
            rates_[number] += channel.outcomes[at].weight;
        }
    }
    for (auto& [channel, kind] : disjoint) {
        double total = 0;
        for (const PauliChannel::PauliOutcome& outcome : channels[channel].outcomes) {
            total += outcome.weight;
            kind.probabilities.push_back(outcome.weight);
            kind.cumulative.push_back(total);
        }
        disjoint_.push_back(std::move(kind));
    }
    fill_cells();
    if (words_ > kDenseWords) return;
    memory.resize(bytes() + rates_.size() * words_ * sizeof(Word));
    dense_.resize(rates_.size() * words_);
    for (std::size_t at = 0; at < rates_.size(); ++at)
        flip_bits({flips_.data() + starts_[at], flips_.data() + starts_[at + 1]}, dense_.data() + at * words_);
}

void ErrorModel::fill_cells() {
    total_rate_ = std::accumulate(rates_.begin(), rates_.end(), 0.0);
    std::vector<double> shares;
    std::vector<std::uint32_t> light, heavy;
    for (std::uint32_t at = 0; at < rates_.size(); ++at) {
        shares.push_back(rates_[at] / total_rate_ * rates_.size());
        if (shares[at] < 1) light.push_back(at);
        else heavy.push_back(at);
        cells_.push_back({0, at});
    }
    while (!light.empty() && !heavy.empty()) {
        const std::uint32_t own = light.back(), alias = heavy.back();
        light.pop_back();
        cells_[own] = {static_cast<Word>(std::max(shares[own], 0.0) * 0x1p64), alias};
        shares[alias] -= 1 - shares[own];
        if (shares[alias] >= 1) continue;
        heavy.pop_back();
        light.push_back(alias);
    }
}

double ErrorModel::hits() const {
    double hits = total_rate_;
    for (const DisjointErrors& kind : disjoint_)
        hits += kind.cumulative.back() * (kind.effects.size() / kind.cumulative.size());
    return hits;
}

std::size_t ErrorModel::bytes() const {
    std::size_t bytes =
        rates_.size() * 2 * sizeof(AliasCell) + flips_.size() * sizeof(WordFlip) + dense_.size() * sizeof(Word);
    for (const DisjointErrors& kind : disjoint_) bytes += kind.effects.size() * (sizeof(Effect) + 2 * sizeof(WordFlip));
    return bytes;
}

// With 0 words, effects are sparse.
template <int Words>
void ErrorModel::add_hits(Word* rows, std::size_t count, std::int64_t hits, Random& shared) const {
    if constexpr (Words > 0)
        if (words_ != Words) return add_hits<Words - 1>(rows, count, hits, shared);
    Random random = shared;  // a local, since rows may alias any word
    const AliasCell* const cells = cells_.data();
    const Word* const dense = dense_.data();
    const Word size = cells_.size();
    while (hits--) {
        Word word = random.next();
        Word* const row = rows + take_below(count, word) * (Words ? Words : words_);
        const Word own = take_below(size, word), other = cells[own].alias;
        // A mask chooses between them, since a branch would be mispredicted.
        const Word chosen = other ^ ((own ^ other) & -Word{word < cells[own].threshold});
        for (int at = 0; at < Words; ++at) row[at] ^= dense[chosen * Words + at];
        if (!Words) flip_bits({flips_.data() + starts_[chosen], flips_.data() + starts_[chosen + 1]}, row);
    }
    shared = random;
}

void ErrorModel::add(Word* rows, std::size_t count, Random& random) const {
    if (!rates_.empty()) add_hits<kDenseWords>(rows, count, poisson(total_rate_ * count, random), random);
    for (const auto& [probabilities, cumulative, effects] : disjoint_) {
        const std::size_t outcomes = cumulative.size();
        const double places = double(effects.size() / outcomes) * count;
        const double spacing = cumulative.back() < 1 ? 1 / std::log1p(-cumulative.back()) : 0;
        const auto skip = [&] { return std::floor(std::log(1 - random.uniform()) * spacing); };
        for (double place = skip(); place < places; place += 1 + skip()) {
            const auto at = static_cast<std::size_t>(place);
            const double drawn = random.uniform() * cumulative.back();
            const std::size_t outcome =
                std::upper_bound(cumulative.begin(), cumulative.end() - 1, drawn) - cumulative.begin();
            flip_bits(effects[at / count * outcomes + outcome], rows + at % count * words_);
        }
    }
}

void ErrorModel::for_each_mechanism(const std::function<void(const ErrorMechanism&)>& visit) const {
    for (std::size_t at = 0; at < rates_.size(); ++at) {
        const double odd_hits = -std::expm1(-2 * rates_[at]) / 2;
        visit({{odd_hits, Effect(flips_.begin() + starts_[at], flips_.begin() + starts_[at + 1])}});
    }
    for (const auto& [probabilities, cumulative, effects] : disjoint_)
        for (std::size_t first = 0; first < effects.size(); first += probabilities.size()) {
            ErrorMechanism mechanism;
            for (std::size_t at = 0; at < probabilities.size(); ++at)
                mechanism.emplace_back(probabilities[at], effects[first + at]);
            visit(mechanism);
        }
}

}  // namespace zx::shots
