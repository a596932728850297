#include <algorithm>

#include "common/arena.hpp"
#include "energy/program.hpp"

namespace zx::energy {
namespace {

constexpr std::size_t kBatchDoubles = 1 << 17;     // results that wait to be added in their fixed order
constexpr double kLargestPrivateTables = 1 << 19;  // doubles; threads do better to share a larger state

// One row of one part. Its energy, and then its slopes, are kept at `place`.
struct Task {
    const Route* route;
    const Row* row;
    std::size_t place;
};

// Memory that is allocated when first wanted.
class Scratch {
   public:
    double* holding(double doubles) {
        if (doubles > doubles_) {
            arena_.reset();
            arena_ = std::make_unique<Arena>(static_cast<std::size_t>(doubles_ = doubles) * sizeof(double));
        }
        return static_cast<double*>(arena_->data());
    }

   private:
    std::unique_ptr<Arena> arena_;
    double doubles_ = 0;
};

}  // namespace

double Program::bytes(bool gradient) const {
    double most = 0;
    for (const Part& part : parts) most = std::max(most, part.route->doubles(gradient) * sizeof(double));
    return most;
}

void Program::evaluate(std::span<const double> values, std::size_t slots, std::span<double> energies,
                       std::span<double> slopes, double most_bytes, Team& team) const {
    const bool gradient = !slopes.empty();
    std::vector<Task> tasks;
    std::vector<const Task*> in_turn, side_by_side;
    std::size_t stride = 0;
    for (const Part& part : parts)
        for (const Row& row : part.rows) {
            tasks.push_back({part.route.get(), &row, stride});
            stride += 1 + (gradient ? row.turns.size() : 0);
        }
    const double spare_bytes = most_bytes - bytes(gradient);
    const bool plenty = tasks.size() * energies.size() >= 2 * static_cast<std::size_t>(team.size());
    for (const Task& task : tasks) {
        const double doubles = task.route->doubles(gradient);
        const bool fits = doubles * sizeof(double) * (team.size() - 1) <= spare_bytes;
        const bool shares = task.route->shares_threads && (!plenty || doubles > kLargestPrivateTables);
        (fits && !shares ? side_by_side : in_turn).push_back(&task);
    }

    const std::size_t batch = std::min(energies.size(), kBatchDoubles / (stride + 1) + 1);
    std::vector<Scratch> scratches(team.size());
    std::vector<double> results;
    for (std::size_t first = 0; first < energies.size(); first += batch) {
        const std::size_t count = std::min(batch, energies.size() - first);
        results.assign(count * stride, 0);
        const auto run = [&](const Task& task, std::size_t at, int worker, Team& helpers) {
            std::vector<double> angles;
            for (const auto& [slot, scale] : task.row->turns)
                angles.push_back(scale * values[(first + at) * slots + slot]);
            double* const result = &results[at * stride + task.place];
            *result = task.route->run(angles, task.row->weights, {result + 1, gradient ? angles.size() : 0},
                                      scratches[worker].holding(task.route->doubles(gradient)), helpers);
        };
        for (const Task* task : in_turn)
            for (std::size_t at = 0; at < count; ++at) run(*task, at, 0, team);
        team.for_each(side_by_side.size() * count, [&](std::size_t index, int worker) {
            Team own(1, [&] { team.poll(); });
            run(*side_by_side[index / count], index % count, worker, own);
        });
        for (std::size_t at = 0; at < count; ++at)
            for (const Task& task : tasks) {
                const double* result = &results[at * stride + task.place];
                energies[first + at] += *result;
                if (!gradient) continue;
                for (const auto& [slot, scale] : task.row->turns)
                    slopes[(first + at) * slots + slot] += scale * *++result;
            }
    }
}

}  // namespace zx::energy
