#include "pauli/pauli_string.hpp"

namespace zx {
namespace {

// The number of qubits on which the two differ, or any number from `enough` on.
int distance_between(const PauliString& first, const PauliString& second, int enough) {
    const std::span<const PauliString::Chunk> others = second.chunks();
    auto other = others.begin();
    int distance = 0;
    for (const auto& [x, z, index] : first.chunks()) {
        for (; other != others.end() && other->index < index; ++other) distance += ones(other->x | other->z);
        if (other != others.end() && other->index == index) {
            distance += ones((x ^ other->x) | (z ^ other->z));
            ++other;
        } else {
            distance += ones(x | z);
        }
        if (distance >= enough) return distance;
    }
    for (; other != others.end(); ++other) distance += ones(other->x | other->z);
    return distance;
}

}  // namespace

void PauliString::toggle(const Chunk& change) {
    if (!(change.x | change.z)) return;
    const std::uint32_t at = place_of(change.index), count = chunks_.size();
    if (at < count && chunks()[at].index == change.index) {
        Chunk& chunk = chunks_.begin()[at];
        chunk.x ^= change.x;
        chunk.z ^= change.z;
        if (!(chunk.x | chunk.z)) drop_empty_chunks();
        return;
    }
    chunks_.resize(count + 1);
    std::copy_backward(chunks_.begin() + at, chunks_.begin() + count, chunks_.end());
    chunks_.begin()[at] = change;
}

int PauliString::weight() const {
    int total = 0;
    for (const Chunk& chunk : chunks()) total += ones(chunk.x | chunk.z);
    return total;
}

int PauliString::y_count() const {
    int total = 0;
    for (const Chunk& chunk : chunks()) total += ones(chunk.x & chunk.z);
    return total;
}

Word PauliString::hash() const {
    Word hash = 0;
    for (const Chunk& chunk : chunks()) hash = mixed(mixed(hash + chunk.index + 1) ^ chunk.x) ^ mixed(~chunk.z);
    return hash;
}

bool PauliString::anticommutes(const PauliString& other) const {
    if (other.chunks_.size() < chunks_.size()) return other.anticommutes(*this);
    Word clashes = 0;
    for (const Chunk& mine : chunks()) {
        const Chunk theirs = other.chunk(mine.index);
        clashes ^= (mine.x & theirs.z) ^ (mine.z & theirs.x);
    }
    return parity(clashes);
}

void PauliString::multiply(const PauliString& other) {
    quarters = (quarters + other.quarters) & 3;
    if (other.is_identity()) return;
    Chunk* mine = chunks_.begin() + place_of(other.chunks().front().index);
    const Chunk* const end = chunks_.end();
    Word crossings = 0;
    std::uint32_t missing = 0;
    bool emptied = false;
    for (const Chunk& theirs : other.chunks()) {
        while (mine != end && mine->index < theirs.index) ++mine;
        if (mine == end || mine->index != theirs.index) {
            ++missing;
            continue;
        }
        crossings ^= mine->z & theirs.x;
        mine->x ^= theirs.x;
        mine->z ^= theirs.z;
        emptied |= !(mine->x | mine->z);
        ++mine;
    }
    quarters ^= 2 * parity(crossings);
    if (missing) insert_missing_chunks(other, missing);
    if (emptied) drop_empty_chunks();
}

// Merges from the back, so that nothing is overwritten before it has moved.
void PauliString::insert_missing_chunks(const PauliString& other, std::uint32_t count) {
    chunks_.resize(chunks_.size() + count);
    const Chunk* const first = chunks_.begin();
    Chunk* written = chunks_.end();
    const Chunk* unmoved = written - count;
    for (const Chunk* theirs = other.chunks_.end() - 1;; --theirs) {
        while (unmoved != first && unmoved[-1].index > theirs->index) *--written = *--unmoved;
        if (unmoved == first || unmoved[-1].index != theirs->index) *--written = *theirs;
        if (written == unmoved) return;
    }
}

void PauliString::drop_empty_chunks() {
    const auto is_empty = [](const Chunk& chunk) { return !(chunk.x | chunk.z); };
    chunks_.resize(std::remove_if(chunks_.begin(), chunks_.end(), is_empty) - chunks_.begin());
}

RecentStrings::Match RecentStrings::nearest(const PauliString& string) const {
    Match best{-1, string.weight()};
    for (int place = 0; place < std::ssize(strings_); ++place) {
        const int distance = distance_between(string, strings_[place], best.distance);
        if (distance < best.distance) best = {place, distance};
    }
    return best;
}

int RecentStrings::remember(const PauliString& string, Match match) {
    int place = match.place;
    if (match.distance > kNear || place < 0) {
        place = next_place_;
        next_place_ = (next_place_ + 1) % kMostStrings;
    }
    if (place == std::ssize(strings_)) strings_.emplace_back();
    strings_[place] = string;
    return place;
}

}  // namespace zx
