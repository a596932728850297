#include "energy/schedule.hpp"

#include <list>
#include <utility>

namespace zx::energy {
namespace {

// How far a pass searches for more work, which keeps scheduling linear.
constexpr std::size_t kMostSkipped = 64, kTermsWeighed = 1024;
constexpr std::size_t kMostClasses = 4096;  // of one pass, whose slopes each of its tasks keeps apart

// The space that a tile spans, in reduced echelon form by highest bits.
class TileSpan {
   public:
    explicit TileSpan(int bits) {
        for (int at = 0; at < (bits <= kSweepBits ? bits : kRunBits); ++at) include(bit(at));
    }

    std::vector<Word> directions;

    bool full() const { return directions.size() >= kSweepBits; }

    Word outside(Word x) const {
        for (const Word direction : directions) x = std::min(x, x ^ direction);
        return x;
    }

    // Returns whether the tile now holds x.
    bool include(Word x) {
        x = outside(x);
        if (!x) return true;
        if (full()) return false;
        for (Word& direction : directions) direction = std::min(direction, direction ^ x);
        directions.insert(std::ranges::upper_bound(directions, x), x);
        return true;
    }
};

// `second_x` is that of a double sweep, or zero.
Sweep sweep_of(const ShiftGroup& group, Word second_x, const std::vector<Word>& directions, int bits, int lane_bits) {
    const auto in_tile = [&](Word x) {
        std::uint32_t offset = 0;
        for (std::size_t at = 0; at < directions.size(); ++at) offset |= (x >> highest(directions[at]) & 1) << at;
        return offset;
    };
    Sweep sweep{};
    sweep.x = in_tile(group.x);
    sweep.second_x = in_tile(second_x);
    sweep.far_flips = (group.class_of(second_x) & 1) | (group.class_of(group.x) & 2);
    for (Word lane = 0; lane < bit(lane_bits); ++lane) sweep.lane_classes[lane] = group.class_of(lane);

    // Partners are visited from one end. It is whichever keeps the class, so that cache lines are used whole.
    Span<Word> classes;
    Word passed_over = 0;
    for (const Word x : {group.x & ~low_bits(lane_bits), second_x ? std::min(second_x, second_x ^ group.x) : 0}) {
        if (!x) continue;
        classes.add(group.class_of(x), in_tile(x));
        passed_over |= bit(highest(x));
    }
    Word inner = 0, outer = 0, outer_class = 0;
    for (int at = lane_bits; at < std::ssize(directions) && highest(directions[at]) < bits; ++at) {
        if (passed_over >> highest(directions[at]) & 1) continue;
        const Word type = group.class_of(directions[at]);
        // Steps are running sums, so that a walk counts upwards through memory.
        if (const auto neutral = classes.add(type, bit(at))) {
            inner ^= *neutral;
            sweep.inner_steps[sweep.inner_bits++] = inner;
        } else {
            outer ^= bit(at);
            outer_class ^= type;
            sweep.outer_classes[sweep.outer_bits] = outer_class;
            sweep.outer_steps[sweep.outer_bits++] = outer;
        }
    }
    return sweep;
}

class SweepScheduler {
   public:
    SweepScheduler(const SweepSchedule& layout, int lane_bits)
        : all_bits_(layout.bits), lane_bits_(lane_bits), bits_(layout.imaginary ? lane_bits + 1 : lane_bits) {
        if (layout.uniform) bits_ = all_bits_;
    }

    std::size_t classes = 0;

    // Takes groups in order, and also later ones that commute with all that were left behind.
    SweepPass next_rotations(std::list<ShiftGroup>& waiting) {
        TileSpan tile(all_bits_);
        SweepPass pass;
        std::size_t skipped = 0;
        for (auto at = waiting.begin(); at != waiting.end() && skipped < kMostSkipped && has_room(pass);) {
            const auto commutes = [&](const ShiftGroup& earlier) { return earlier.commutes(*at); };
            if (std::all_of(waiting.begin(), at, commutes) && tile.include(at->x)) {
                at = take(pass, waiting, at);
            } else {
                ++at;
                ++skipped;
            }
        }
        return finished(std::move(pass), tile);
    }

    // Terms come in any order, so each new direction is the one that brings in the most.
    SweepPass next_terms(std::list<ShiftGroup>& waiting) {
        bits_ = all_bits_;
        TileSpan tile(all_bits_);
        SweepPass pass;
        for (std::vector<Word> wanted;; wanted.clear()) {
            for (auto at = waiting.begin(); at != waiting.end() && wanted.size() < kTermsWeighed && has_room(pass);) {
                if (const Word rest = tile.outside(at->x)) {
                    wanted.push_back(rest);
                    ++at;
                } else {
                    at = take(pass, waiting, at);
                }
            }
            if (wanted.empty() || tile.full() || !has_room(pass)) return finished(std::move(pass), tile);
            tile.include(commonest(wanted));
        }
    }

   private:
    using Position = std::list<ShiftGroup>::iterator;

    static Word commonest(std::vector<Word>& words) {
        std::ranges::sort(words);
        std::size_t best = 0, most = 0;
        for (std::size_t at = 0; at + most < words.size(); ++at)
            while (at + most < words.size() && words[at + most] == words[at]) {
                best = at;
                ++most;
            }
        return words[best];
    }

    static bool has_room(const SweepPass& pass) { return pass.visits.empty() || pass.classes() < kMostClasses; }

    Position take(SweepPass& pass, std::list<ShiftGroup>& waiting, Position at) {
        bits_ = std::max(bits_, highest(at->x | 1) + 1);
        const std::size_t first = std::exchange(classes, classes + at->classes());
        pass.visits.push_back({std::move(*at), {}, bits_, first});
        return waiting.erase(at);
    }

    SweepPass finished(SweepPass pass, TileSpan& tile) const {
        for (int at = 0; at < bits_; ++at) tile.include(bit(at));
        pass.coset_bits = low_bits(bits_);
        for (const Word direction : tile.directions) pass.coset_bits &= ~bit(highest(direction));
        if (highest(tile.directions.back()) >= std::ssize(tile.directions)) {
            pass.runs = {0};
            for (const Word direction : std::span(tile.directions).subspan(kRunBits)) double_with(pass.runs, direction);
        }
        pass.tile_bits = static_cast<int>(tile.directions.size());
        for (auto visit = pass.visits.begin(); visit != pass.visits.end(); ++visit) {
            const auto next = visit + 1;
            if (next != pass.visits.end() && can_double(visit->group) && can_double(next->group) &&
                visit->group.x != next->group.x) {
                const ShiftGroup both{visit->group.x, {visit->group.parities[0], next->group.parities[0]}, {}};
                visit->sweep = sweep_of(both, next->group.x, tile.directions, next->bits, lane_bits_);
                visit->doubled = next->doubled = true;
                visit = next;
            } else {
                visit->sweep = sweep_of(visit->group, 0, tile.directions, visit->bits, lane_bits_);
            }
        }
        return pass;
    }

    // Only a rotation's X part changes its own class.
    bool can_double(const ShiftGroup& group) const {
        return group.classes() == 2 && group.class_of(group.x) && !(group.x & low_bits(lane_bits_));
    }

    const int all_bits_, lane_bits_;
    int bits_;  // of the part of the table that is not yet known to be zero
};

// Moves the bit of the imaginary part from the bottom of every address to just above the lanes.
void move_imaginary_bit(Grouping& grouping, int lane_bits) {
    const auto move = [&](Word& address) {
        const Word lanes = address >> 1 & low_bits(lane_bits);
        address = (address & ~low_bits(lane_bits + 1)) | (address & 1) << lane_bits | lanes;
    };
    for (std::vector<ShiftGroup>* groups : {&grouping.rotations, &grouping.terms})
        for (ShiftGroup& group : *groups) {
            move(group.x);
            std::ranges::for_each(group.parities, move);
        }
    for (Pauli& projector : grouping.projectors) {
        move(projector.x);
        move(projector.z);
    }
}

std::list<ShiftGroup> as_list(std::vector<ShiftGroup>& groups) {
    return {std::make_move_iterator(groups.begin()), std::make_move_iterator(groups.end())};
}

}  // namespace

SweepSchedule scheduled(Grouping grouping, int lane_bits, Team& team) {
    SweepSchedule schedule;
    schedule.bits = std::max(grouping.index_bits, lane_bits);
    schedule.uniform = grouping.uniform;
    if (grouping.is_complex) {
        ++schedule.bits;
        schedule.imaginary = bit(lane_bits);
        move_imaginary_bit(grouping, lane_bits);
    }
    schedule.projectors = std::move(grouping.projectors);
    SweepScheduler scheduler(schedule, lane_bits);
    for (auto waiting = as_list(grouping.rotations); !waiting.empty(); team.poll())
        schedule.rotations.push_back(scheduler.next_rotations(waiting));
    for (auto waiting = as_list(grouping.terms); !waiting.empty(); team.poll())
        schedule.terms.push_back(scheduler.next_terms(waiting));
    schedule.classes = scheduler.classes;
    return schedule;
}

}  // namespace zx::energy
