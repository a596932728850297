// What each variable flips in a shot's row of bits.
//
// A shot keeps no variables. It keeps the parities that will be read, its targets, and a variable that comes out as 1
// adds its effect to them. So a shot costs as much as its errors, and not as much as its gates.
//
// An error can reach every later measurement, which would make effects grow with the circuit. So a parity whose effect
// is too long is deferred: it gets a bit after the targets, which stands for that effect until the row is settled.
#pragma once

#include <span>

#include "common/team.hpp"
#include "pauli/bitset.hpp"
#include "pauli/parities.hpp"

namespace zx::shots {

struct WordFlip {
    Word word, mask;
    bool operator==(const WordFlip&) const = default;
};
using Effect = std::vector<WordFlip>;  // by ascending word

Effect operator^(std::span<const WordFlip> first, std::span<const WordFlip> second);
inline Effect effect_on(std::size_t position) { return {{position / 64, bit(position % 64)}}; }

inline std::size_t bytes_of(const Effect& effect) { return sizeof(WordFlip) * effect.capacity() + sizeof(Effect); }

inline void flip_bits(std::span<const WordFlip> effect, Word* row) {
    for (const WordFlip& flip : effect) row[flip.word] ^= flip.mask;
}
inline bool any_set(std::span<const WordFlip> bits, const Word* row) {
    Word found = 0;
    for (const WordFlip& flip : bits) found |= row[flip.word] & flip.mask;
    return found;
}

struct DeferredEffects {
    int first_word = 0;
    std::vector<Effect> effects;  // each reaches only the bits of earlier ones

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
class EffectTracer {
   public:
    EffectTracer(const Parities& forms, std::span<const Form> targets, Team& team);

    const Effect& of(Form variable) const { return effects_[variable >> 1]; }

    DeferredEffects deferred;
    std::vector<Word> initial;  // the settled row in which every variable is 0

   private:
    std::vector<Effect> effects_;
    Reservation memory_;
};

}  // namespace zx::shots
