// Takes a crowd of shots through the blocks.
//
// A step is done once for each table, and a group splits binomially where its shots can differ. When a crowd's tables
// no longer fit the cache it is divided, and the lighter part goes first, so that few tables are alive at once. Parts
// wait for each other where tables are tiny, and equal tables are merged there.
#pragma once

#include "shots/branches.hpp"
#include "shots/crowd.hpp"

namespace zx::shots {

enum class Mode {
    Shots,
    Support,  // without noise, and with every possible outcome as likely as any other
    Exact,    // every branch is followed, with its probability
};

// Following every branch stops after so many forks in all, or with so many distinct groups at once.
inline constexpr double kMostBranches = 1 << 20, kMostGroups = 1 << 17;
struct TooManyBranches {};

class Walker {
   public:
    // It divides work among the team's threads if `helpers` is more than 1, within `memory` bytes of tables.
    Walker(const Branches& branches, Mode mode, std::size_t memory, Team& team, int helpers);

    // The crowd's rows are for the first block, and it has no tables yet. Gives the groups that
    // end and are not rejected, with only their outputs, in an order that depends on the threads.
    Crowd run(Crowd crowd, bool has_errors);

    // The most bytes of tables that one walker holds for so many shots.
    static double bytes_for(const Block& block, Precision precision, double shots);

   private:
    using Shared = Branches::Shared;
    struct Meeting {
        std::size_t step;
        Crowd crowd;
    };

    void advance(Shared node, std::size_t at, Crowd crowd, Meeting* meeting);
    // Both return false if they have taken the whole crowd further.
    bool fit(const Shared& node, std::size_t at, int room, Crowd& crowd, Meeting* meeting);
    bool branch(Shared& node, Crowd& crowd);
    void share_out(const Shared& node, std::size_t at, Crowd crowd, Meeting* meeting);
    Crowd enter(const Block& before, const Block& block, Crowd crowd);
    void add_errors(const Block& block, Crowd& crowd);
    void choose(const Block& block, const Alternatives& alternatives, Crowd& crowd);

    void sort_by_signs(const Evolve& step, Crowd& crowd);
    void evolve(const Block& block, const Evolve& step, Crowd& crowd);
    void measure(const Block& block, const Measure& step, Crowd& crowd);
    void measure_singly(const Block& block, const Measure& step, Crowd& crowd);
    std::array<double, 2> weigh(const Measure& step, const State& state);
    void draw(const Block& block, const Draw& step, Crowd& crowd);
    void reject(const Effect& bits, Crowd& crowd);
    void merge_tables(const Storage& storage, Crowd& crowd);
    void merge_groups(Crowd& crowd);
    // The group's two parts. One with a count of 0 does not occur.
    std::array<Group, 2> split(const Group& group, std::array<double, 2> weights);

    const Branches& branches_;
    const Mode mode_;
    const std::size_t memory_;
    Team& team_;
    Team alone_;  // for a walker that is one of many
    const int helper_count_;
    Tables tables_;
    std::vector<std::unique_ptr<Walker>> helpers_;
    Crowd leaves_;
    double branches_followed_ = 0;
    int merges_to_skip_ = 0;
};

}  // namespace zx::shots
