// The cost of an order of goals, and annealing on it.
#pragma once

#include "rotations/order.hpp"

namespace zx {

inline constexpr double kStepOverhead = 40;  // calling a kernel costs as much as this many entries

// A measurement reads the table twice. Past the caches that is dear, since it cannot share a pass as steps do.
inline double measurement_steps(int width) { return std::clamp(2.0 * (width - 14), 3.0, 14.0); }

// What a step costs, in entries, once `rank` outward directions have been met and `halved` measurements made.
class Levels {
   public:
    explicit Levels(const OrderSettings& settings);

    int width(int rank, int halved) const { return std::max(start_ + rank - halved, 0); }
    // The logarithm of the number of entries in all tables together.
    int level(int rank, int halved) const { return width(rank, halved) + tables(halved); }
    double cost(int rank, int halved) const {
        return by_width_[std::min(width(rank, halved), kWidest)] * by_tables_[tables(halved)];
    }

   private:
    static constexpr int kWidest = 400;  // costs stay within the range of a double
    int tables(int halved) const { return std::min(split_ + halved, shot_bits_); }

    int start_, split_, shot_bits_;
    std::vector<double> by_width_, by_tables_;
};

class Windows {
   public:
    struct Window {
        int goal;
        std::vector<int> entries;  // in listed order
        int rank = 0, halved = 0;  // at its end
        int width = 0;             // the most within it
        double cost = 0;
    };

    Windows(const Precedence& precedence, const Levels& levels, const std::vector<int>& goals, Team& team);

    const std::vector<Window>& windows() const { return windows_; }
    double cost() const { return cost_; }
    std::vector<int> goals() const;
    // Returns the best order of goals that it met.
    std::vector<int> anneal(double effort, double heat, Random& random);

    double effort = 0;  // spent so far, in nanoseconds of the reference machine

   private:
    // Lays out these goals from window `first` on, as a trial, and returns their cost. Gives up past `ceiling`.
    double attempt(int first, std::span<const int> goals, double ceiling);
    void accept(int first, int count);
    bool extend(const Bitset& outward, int first, int position);

    const Precedence& precedence_;
    const Levels& levels_;
    Team& team_;
    std::vector<Window> windows_, trial_;
    double cost_ = 0;
    Bitset pool_;
    // The outward vectors in echelon form, by highest bit, each with the window that brought it. Those before any
    // window span what has been met by then, so a trial replaces only the ones from its own windows.
    int words_;
    std::vector<Word> basis_, trial_basis_, vector_;
    std::vector<int> first_words_, trial_first_words_;  // the first of each vector that is not zero
    std::vector<int> brought_by_, trial_brought_by_, trial_pivots_;
};

// Takes next whichever goal waits for the fewest entries that may widen the table.
std::vector<int> greedy_goals(const Precedence& precedence, std::vector<int> goals, Random& random, double& effort,
                              Team& team);

}  // namespace zx
