// The noise of Stim's instructions, as channels. Equal ones share an entry in the circuit's table.
#pragma once

#include <map>
#include <numeric>

#include "reader/builder/emitter.hpp"
#include "reader/builder/wires.hpp"
#include "reader/stim/products.hpp"

namespace zx::reader::stim {

// A statement's noise, made when it first runs.
struct PauliNoise {
    int channel = -1;           // none, if nothing can happen
    std::vector<Qubit> qubits;  // of a chain of correlated errors
};

class ChannelTable {
   public:
    ChannelTable(Emitter& out, Wires& wires) : out_(out), wires_(wires) {}

    // `words` lists the outcomes, with spaces between. They have a probability each, or share one equally.
    PauliNoise listed(std::string_view words, std::span<const double> probabilities) {
        if (probabilities.empty()) return {};
        const std::size_t width = std::min(words.find(' '), words.size()), count = (words.size() + 1) / (width + 1);
        NoiseChannel channel;
        for (std::size_t at = 0; at < count; ++at) {
            channel.probabilities.push_back(probabilities.size() == 1 ? probabilities[0] / count : probabilities[at]);
            channel.words.emplace_back(words.substr(at * (width + 1), width));
        }
        return {shared(channel), {}};
    }

    // The same for all the Paulis on `width` qubits but the identity, in the order IX, IY, IZ, XI, ...
    PauliNoise on_all_paulis(int width, std::span<const double> probabilities) {
        std::string words;
        for (int code = 1; code < 1 << 2 * width; ++code) {
            if (code > 1) words += ' ';
            for (int place = width; place-- > 0;) words += "IXYZ"[code >> 2 * place & 3];
        }
        return listed(words, probabilities);
    }

    // READOUT_NOISE(p01, p10). With the lesser probability it flips the bit. If they differ, it sets a second target
    // with the difference, for the flips that only one value of the bit suffers.
    PauliNoise readout(std::span<const double> probabilities) {
        const auto [lesser, greater] = std::minmax(probabilities.front(), probabilities.back());
        if (lesser == greater) return listed("1", std::array{lesser});
        return listed("10 01", std::array{lesser, greater - lesser});
    }

    // An E and the ELSEs after it. With `flagged`, a last target is a bit that flips if any of them happens.
    PauliNoise chain(const ParsedStim& program, std::span<const StimStatement> links, TargetProduct& product,
                     bool flagged) {
        PauliNoise noise;
        for (const StimStatement& link : links)
            for (const Target target : program.targets_of(link)) noise.qubits.push_back(target.value);
        std::ranges::sort(noise.qubits);
        noise.qubits.erase(std::unique(noise.qubits.begin(), noise.qubits.end()), noise.qubits.end());
        out_.spend(links.size() * noise.qubits.size());
        NoiseChannel channel;
        double none_yet = 1;
        for (const StimStatement& link : links) {
            std::string word = std::string(noise.qubits.size(), 'I') + (flagged ? "1" : "");
            product.assign(program.targets_of(link));
            for (std::size_t at = 0; at < product.qubits.size(); ++at)
                word[std::ranges::lower_bound(noise.qubits, product.qubits[at]) - noise.qubits.begin()] =
                    product.letters[at];
            const double probability = program.arguments_of(link)[0];
            channel.probabilities.push_back(none_yet * probability);
            channel.words.push_back(std::move(word));
            none_yet *= 1 - probability;
        }
        noise.channel = shared(channel);
        return noise;
    }

    // Its number in the table, or -1. It is stored without the outcomes that never happen or do nothing.
    int shared(const NoiseChannel& all) {
        // Stim lets rounded probabilities add up to a little over 1.
        const double total = std::max(1.0, std::accumulate(all.probabilities.begin(), all.probabilities.end(), 0.0));
        NoiseChannel kept;
        for (std::size_t at = 0; at < all.words.size(); ++at) {
            if (all.probabilities[at] == 0 || all.words[at].find_first_not_of('I') == std::string::npos) continue;
            kept.probabilities.push_back(all.probabilities[at] / total);
            kept.words.push_back(all.words[at]);
        }
        if (kept.words.empty()) return -1;
        const auto [entry, is_new] = known_.try_emplace({kept.probabilities, kept.words}, -1);
        if (is_new) entry->second = wires_.add_channel(std::move(kept));
        return entry->second;
    }

   private:
    Emitter& out_;
    Wires& wires_;
    std::map<std::pair<std::vector<double>, std::vector<std::string>>, int> known_;
};

}  // namespace zx::reader::stim
