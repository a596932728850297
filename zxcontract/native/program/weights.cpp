#include "program/weights.hpp"

namespace zx {

AssignedWeights::AssignedWeights(const ParityNetwork& network)
    : network_(network),
      fixed_count_(network.given + network.cuts),
      words_(fixed_count_ / 64 + 1),
      weights_(network.weights) {
    const int first = network.columns();
    for (int v = 0; v < network.size(); ++v) {
        if (network.rows[v].empty() || network.rows[v].last() < first) continue;
        neighbours_.push_back(v);
        masks_.resize(masks_.size() + words_);
        Word* const mask = &masks_[masks_.size() - words_];
        // An edge between two fixed vertices counts once.
        network.rows[v].for_each([&](int w) {
            if (w >= first && w > v) mask[(w - first) / 64] |= bit((w - first) % 64);
        });
    }
}

void AssignedWeights::assign(std::span<const std::uint8_t> values, Word slice) {
    set_.assign(words_, 0);
    for (int at = 0; at < fixed_count_; ++at) {
        const bool value = at < network_.given ? values[at] : slice >> (at - network_.given) & 1;
        set_[at / 64] |= Word{value} << (at % 64);
    }
    for (std::size_t at = 0; at < neighbours_.size(); ++at) {
        Word overlap = 0;
        for (int word = 0; word < words_; ++word) overlap ^= set_[word] & masks_[at * words_ + word];
        const int v = neighbours_[at];
        weights_[v][1] = network_.weights[v][1] * (parity(overlap) ? -1.0 : 1.0);
    }
}

void AssignedWeights::weigh_fixed_vertices(Scalar& scalar) const {
    for (int at = 0; at < fixed_count_; ++at)
        scalar.scale(weights_[network_.columns() + at][set_[at / 64] >> (at % 64) & 1]);
}

void AssignedWeights::weigh_open_parameters(std::span<Complex> table, Team& team) const {
    table[0] = 1;
    for (int p = 0; p < network_.open; ++p) {
        Word earlier = 0;
        network_.rows[network_.leaves + p].for_each([&](int v) {
            if (v >= network_.leaves && v < network_.leaves + p) earlier |= bit(v - network_.leaves);
        });
        const Weight& weight = weights_[network_.leaves + p];
        for (Word index = 0; index < bit(p); ++index) {
            table[index | bit(p)] = table[index] * weight[1] * (parity(index & earlier) ? -1.0 : 1.0);
            table[index] *= weight[0];
        }
        team.poll();
    }
}

}  // namespace zx
