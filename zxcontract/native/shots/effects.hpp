// What each variable flips in a shot's row of bits.
//
// A shot keeps no variables. It keeps the parities that will be read, its targets, and a variable that comes out as 1
// adds its effect to them. So a shot costs as much as its errors, and not as much as its gates.
//
// An error can reach every later measurement, which would make effects grow with the circuit. So a parity whose effect
// is too long gets a relay: a bit after the targets, which stands for that effect until the row is settled.
#pragma once

#include <span>

#include "pauli/bitset.hpp"
#include "pauli/parities.hpp"

namespace zx::shots {

struct Flip {
    Word word, mask;
    bool operator==(const Flip&) const = default;
};
using Effect = std::vector<Flip>;  // by ascending word

Effect operator^(std::span<const Flip> first, std::span<const Flip> second);
inline Effect effect_on(std::size_t position) { return {{position / 64, bit(position % 64)}}; }

inline void flip_bits(std::span<const Flip> effect, Word* row) {
    for (const Flip& flip : effect) row[flip.word] ^= flip.mask;
}
inline bool any_set(std::span<const Flip> bits, const Word* row) {
    Word found = 0;
    for (const Flip& flip : bits) found |= row[flip.word] & flip.mask;
    return found;
}

struct Relays {
    int first_word = 0;
    std::vector<Effect> effects;  // each reaches only earlier relays

    int row_words() const { return first_word + words_for(effects.size()); }
    void settle(Word* row) const {
        for (int word = row_words() - 1; word >= first_word; --word)
            while (row[word]) {
                const int at = highest(row[word]);
                row[word] ^= bit(at);
                flip_bits(effects[64 * (word - first_word) + at], row);
            }
    }
};

// Follows the targets back through the graph of parities. A target's place in the list is its position in the row.
class Tracer {
   public:
    Tracer(const Parities& forms, std::span<const Form> targets);

    const Effect& of(Form variable) const { return effects_[variable >> 1]; }

    Relays relays;
    std::vector<Word> initial;  // the settled row in which every variable is 0

   private:
    std::vector<Effect> effects_;
};

}  // namespace zx::shots
