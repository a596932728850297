// Takes an ensemble of trajectories through the blocks.
//
// A step is done once for each table, and a trajectory splits binomially where its shots can differ. When an ensemble's
// tables no longer fit the cache it is divided, and the part with fewer shots goes first, so that few tables are alive
// at once. Where tables are tiny, at merge points and between blocks, parts wait for each other and equal tables merge.
#pragma once

#include "shots/costs.hpp"
#include "shots/outcomes.hpp"

namespace zx::shots {

// Following every branch stops with so many distinct trajectories at once.
inline constexpr std::size_t kMostTrajectories = 1 << 17;

// What the threads of one call share.
struct SimulationContext {
    const ControlFlowGraph& graph;
    const ShotCosts& costs;
    OutcomeRule rule;
    Reservation blocks;  // the graph's
    double spare_bytes;  // of tables that each thread may keep for reuse
};

class TrajectorySimulator {
   public:
    // It must be made on the thread that runs it. It divides large tables, and many tables, among the team's threads.
    TrajectorySimulator(SimulationContext& context, Team& team);
    ~TrajectorySimulator();

    // The rows are for the entry block, and there are no tables yet. Gives the trajectories that end and are not
    // rejected, with only their outputs, in an order that depends on the threads.
    Ensemble run(Ensemble ensemble, bool has_errors);
    const OutcomeRule& rule() const { return rule_; }

   private:
    struct MergePoint {
        std::size_t step;
        Ensemble waiting;
    };
    struct ThreadSimulator;

    // simulator.cpp: where an ensemble goes.
    void advance(BlockPointer compiled, std::size_t at, Ensemble ensemble, MergePoint* merge_point);
    // Both return false if they have disposed of the whole ensemble.
    bool fit(const BlockPointer& compiled, std::size_t at, int room, Ensemble& ensemble, MergePoint* merge_point);
    bool branch(BlockPointer& compiled, Ensemble& ensemble);
    void share_out(const BlockPointer& compiled, std::size_t at, Ensemble ensemble, MergePoint* merge_point);
    bool enter(BlockPointer& compiled, bool holds, Ensemble& ensemble);
    void run_waiting_blocks();

    // steps.cpp: what happens to it.
    void add_errors(const BasicBlock& block, Ensemble& ensemble);
    void choose(const BasicBlock& block, const ErrorMechanism& mechanism, Ensemble& ensemble);
    void toss_coins(const BasicBlock& block, std::span<const Effect> coins, Ensemble& ensemble);
    void list_by_signs(const Evolution& step, Ensemble& ensemble);
    void evolve(const BasicBlock& block, const Evolution& step, Ensemble& ensemble);
    void measure(const BasicBlock& block, const TableMeasurement& step, Ensemble& ensemble);
    void measure_singly(const BasicBlock& block, const TableMeasurement& step, Ensemble& ensemble);
    void draw(const BasicBlock& block, const FinalDraw& step, Ensemble& ensemble);
    void conjoin(const BasicBlock& block, const AndGate& step, Ensemble& ensemble);
    void reject(const Effect& bits, Ensemble& ensemble);
    void merge_tables(const Storage& storage, Ensemble& ensemble);
    void merge_trajectories(Ensemble& ensemble);

    SimulationContext& context_;
    Team& team_;
    OutcomeRule rule_;
    TableWorkspace workspace_;
    std::vector<std::unique_ptr<ThreadSimulator>> threads_;
    std::map<std::pair<std::size_t, BlockPointer>, Ensemble> waiting_blocks_;  // by position, so the earliest is first
    Ensemble leaves_;
    int merges_to_skip_ = 0;
};

}  // namespace zx::shots
