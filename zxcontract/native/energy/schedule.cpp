#include "energy/schedule.hpp"

#include <list>
#include <utility>

namespace zx::energy {
namespace {

// How far a pass looks for more work, which keeps scheduling linear.
constexpr std::size_t kMostSkipped = 64, kTermsWeighed = 1024;
constexpr std::size_t kMostClasses = 4096;  // of one pass, whose slopes each of its tasks keeps apart

// The space that a tile spans, in reduced echelon form by highest bits.
class Tile {
   public:
    explicit Tile(int bits) {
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
        if (!(x = outside(x))) return true;
        if (full()) return false;
        for (Word& direction : directions) direction = std::min(direction, direction ^ x);
        directions.insert(std::ranges::upper_bound(directions, x), x);
        return true;
    }
};

// `second_x` is that of a double sweep, or zero.
Sweep sweep_of(const Group& group, Word second_x, const std::vector<Word>& directions, int bits, int lane_bits) {
    const auto in_tile = [&](Word x) {
        std::uint32_t offset = 0;
        for (std::size_t at = 0; at < directions.size(); ++at) offset |= (x >> highest(directions[at]) & 1) << at;
        return offset;
    };
    Sweep sweep{};
    sweep.x = in_tile(group.x), sweep.second_x = in_tile(second_x);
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
            sweep.inner_steps[sweep.inner_bits++] = inner ^= *neutral;
        } else {
            sweep.outer_classes[sweep.outer_bits] = outer_class ^= type;
            sweep.outer_steps[sweep.outer_bits++] = outer ^= bit(at);
        }
    }
    return sweep;
}

class Scheduler {
   public:
    Scheduler(const Grouping& grouping, int lane_bits)
        : all_bits_(grouping.bits),
          lane_bits_(lane_bits),
          bits_(grouping.uniform ? all_bits_ : lane_bits + (grouping.imaginary != 0)) {}

    std::size_t classes = 0;

    // Takes groups in order, and also later ones that commute with all that were left behind.
    Stage next_rotations(std::list<Group>& waiting) {
        Tile tile(all_bits_);
        Stage stage;
        std::size_t skipped = 0;
        for (auto at = waiting.begin(); at != waiting.end() && skipped < kMostSkipped && has_room(stage);) {
            const auto commutes = [&](const Group& earlier) { return earlier.commutes(*at); };
            if (std::all_of(waiting.begin(), at, commutes) && tile.include(at->x)) at = take(stage, waiting, at);
            else ++at, ++skipped;
        }
        return finished(std::move(stage), tile);
    }

    // Terms come in any order, so each new direction is the one that brings in the most.
    Stage next_terms(std::list<Group>& waiting) {
        bits_ = all_bits_;
        Tile tile(all_bits_);
        Stage stage;
        for (std::vector<Word> wanted;; wanted.clear()) {
            for (auto at = waiting.begin(); at != waiting.end() && wanted.size() < kTermsWeighed && has_room(stage);) {
                if (const Word rest = tile.outside(at->x)) wanted.push_back(rest), ++at;
                else at = take(stage, waiting, at);
            }
            if (wanted.empty() || tile.full() || !has_room(stage)) return finished(std::move(stage), tile);
            tile.include(commonest(wanted));
        }
    }

   private:
    using Position = std::list<Group>::iterator;

    static Word commonest(std::vector<Word>& words) {
        std::ranges::sort(words);
        std::size_t best = 0, most = 0;
        for (std::size_t at = 0; at + most < words.size(); ++at)
            while (at + most < words.size() && words[at + most] == words[at]) best = at, ++most;
        return words[best];
    }

    static bool has_room(const Stage& stage) { return stage.visits.empty() || stage.classes() < kMostClasses; }

    Position take(Stage& stage, std::list<Group>& waiting, Position at) {
        bits_ = std::max(bits_, highest(at->x | 1) + 1);
        const std::size_t first = std::exchange(classes, classes + at->classes());
        stage.visits.push_back({std::move(*at), {}, bits_, first});
        return waiting.erase(at);
    }

    Stage finished(Stage stage, Tile& tile) const {
        for (int at = 0; at < bits_; ++at) tile.include(bit(at));
        stage.coset_bits = low_bits(bits_);
        for (const Word direction : tile.directions) stage.coset_bits &= ~bit(highest(direction));
        if (highest(tile.directions.back()) >= std::ssize(tile.directions)) {
            stage.runs = {0};
            for (const Word direction : std::span(tile.directions).subspan(kRunBits))
                for (std::size_t at = 0, count = stage.runs.size(); at < count; ++at)
                    stage.runs.push_back(stage.runs[at] ^ direction);
        }
        stage.tile_bits = static_cast<int>(tile.directions.size());
        for (auto visit = stage.visits.begin(); visit != stage.visits.end(); ++visit) {
            const auto next = visit + 1;
            if (next != stage.visits.end() && can_double(visit->group) && can_double(next->group) &&
                visit->group.x != next->group.x) {
                const Group both{visit->group.x, {visit->group.parities[0], next->group.parities[0]}, {}};
                visit->sweep = sweep_of(both, next->group.x, tile.directions, next->bits, lane_bits_);
                visit->doubled = next->doubled = true;
                visit = next;
            } else {
                visit->sweep = sweep_of(visit->group, 0, tile.directions, visit->bits, lane_bits_);
            }
        }
        return stage;
    }

    // Only a rotation's X part changes its own class.
    bool can_double(const Group& group) const {
        return group.classes() == 2 && group.class_of(group.x) && !(group.x & low_bits(lane_bits_));
    }

    const int all_bits_, lane_bits_;
    int bits_;
};

std::list<Group> as_list(std::vector<Group>& groups) {
    return {std::make_move_iterator(groups.begin()), std::make_move_iterator(groups.end())};
}

}  // namespace

Itinerary scheduled(Grouping grouping, int lane_bits, Team& team) {
    Scheduler scheduler(grouping, lane_bits);
    Itinerary schedule;
    for (auto waiting = as_list(grouping.rotations); !waiting.empty(); team.poll())
        schedule.rotations.push_back(scheduler.next_rotations(waiting));
    for (auto waiting = as_list(grouping.terms); !waiting.empty(); team.poll())
        schedule.terms.push_back(scheduler.next_terms(waiting));
    schedule.classes = scheduler.classes;
    return schedule;
}

}  // namespace zx::energy
