// Runs every instance of every part for each row of values, and adds the results in a fixed order.
#include <algorithm>

#include "common/angles.hpp"
#include "common/arena.hpp"
#include "energy/compiled.hpp"

namespace zx::energy {
namespace {

constexpr std::size_t kBatchDoubles = 1 << 17;     // results that wait to be added
constexpr double kLargestPrivateTables = 1 << 22;  // bytes; threads do better to share a larger state
constexpr double kArenaRounding = 128;

// One instance of one part. Its energy, and then its slopes, are kept at `place`.
struct ConeTask {
    const ConeEvaluator* evaluator;
    const ConeInstance* instance;
    std::size_t place;
};

// What an evaluation needs.
struct EvaluationSizes {
    std::size_t tasks = 0, results = 0;         // for one row of values
    double table_bytes = 0, working_bytes = 0;  // the most, for one thread

    EvaluationSizes(const std::vector<EnergyPart>& parts, bool gradient) {
        for (const EnergyPart& part : parts) {
            const std::size_t angles = part.instances[0].angles.size();
            tasks += part.instances.size();
            results += part.instances.size() * (gradient ? 1 + angles : 1);
            table_bytes = std::max(table_bytes, part.evaluator->table_bytes(gradient) + kArenaRounding);
            working_bytes = std::max(working_bytes, part.evaluator->working_bytes(gradient) + sizeof(double) * angles);
        }
    }

    double beside_tables(int threads) const {
        return threads * working_bytes + sizeof(ConeTask) * 2.0 * tasks + sizeof(double) * (kBatchDoubles + results);
    }
};

// One thread's tables, which are allocated when first wanted.
class ThreadTables {
   public:
    double* holding(double bytes, Team& team) {
        if (bytes > bytes_) {
            arena_.reset();
            arena_ = std::make_unique<Arena>(static_cast<std::size_t>(bytes), team.allocator());
            bytes_ = bytes;
        }
        return static_cast<double*>(arena_->data());
    }

   private:
    std::unique_ptr<Arena> arena_;
    double bytes_ = 0;
};

// Rotations that share a sweep add their angles, where a huge one would swamp the others. Their period is 4 pi.
double fit_to_add(double angle) {
    return std::abs(angle) <= kLargestAddedAngle ? angle : 2 * angles::wrapped(angle / 2);
}

}  // namespace

double CompiledEnergy::bytes(bool gradient) const {
    const EvaluationSizes sizes(parts, gradient);
    return sizes.table_bytes + sizes.beside_tables(1);
}

void CompiledEnergy::evaluate(std::span<const double> values, std::size_t columns, std::span<double> energies,
                              std::span<double> slopes, Team& team) const {
    const bool gradient = !slopes.empty();
    const EvaluationSizes sizes(parts, gradient);
    const double spare_bytes = team.allocator()->room() - sizes.table_bytes - sizes.beside_tables(team.size());
    if (spare_bytes < 0 && team.size() > 1) {
        Team alone = team.single_thread();
        return evaluate(values, columns, energies, slopes, alone);
    }
    const Reservation beside_tables(team.allocator(), static_cast<std::size_t>(sizes.beside_tables(team.size())));

    std::vector<ConeTask> tasks;
    tasks.reserve(sizes.tasks);
    std::size_t place = 0;
    for (const EnergyPart& part : parts)
        for (const ConeInstance& instance : part.instances) {
            tasks.push_back({part.evaluator.get(), &instance, place});
            place += gradient ? 1 + instance.angles.size() : 1;
        }
    std::vector<const ConeTask*> in_turn, side_by_side;
    const bool plenty = tasks.size() * energies.size() >= 2 * static_cast<std::size_t>(team.size());
    // An arena may be padded to huge pages, which must not take the room of another thread's.
    const auto padded = [](double bytes) { return static_cast<double>(Arena::most_bytes(std::size_t(bytes))); };
    const double helpers_room = spare_bytes + sizes.table_bytes - padded(sizes.table_bytes);
    for (const ConeTask& task : tasks) {
        const double table_bytes = task.evaluator->table_bytes(gradient);
        const bool fits = padded(table_bytes) * (team.size() - 1) <= helpers_room;
        const bool shares = task.evaluator->shares_threads && (!plenty || table_bytes > kLargestPrivateTables);
        if (fits && !shares) side_by_side.push_back(&task);
        else in_turn.push_back(&task);
    }

    const std::size_t batch = std::min(energies.size(), kBatchDoubles / (sizes.results + 1) + 1);
    std::vector<ThreadTables> tables(team.size());
    std::vector<double> results;
    for (std::size_t first = 0; first < energies.size(); first += batch) {
        const std::size_t count = std::min(batch, energies.size() - first);
        results.assign(count * sizes.results, 0);
        const auto run = [&](const ConeTask& task, std::size_t row, int worker, Team& helpers) {
            std::vector<double> angles;
            angles.reserve(task.instance->angles.size());
            for (const auto& [base, scale] : task.instance->angles)
                angles.push_back(fit_to_add(scale * values[(first + row) * columns + base]));
            double* const result = &results[row * sizes.results + task.place];
            double* const own_tables = tables[worker].holding(task.evaluator->table_bytes(gradient), team);
            const std::span own_slopes(result + 1, gradient ? angles.size() : 0);
            *result = task.evaluator->run(angles, task.instance->weights, own_slopes, own_tables, helpers);
        };
        for (const ConeTask* task : in_turn)
            for (std::size_t row = 0; row < count; ++row) run(*task, row, 0, team);
        team.for_each(side_by_side.size() * count, [&](std::size_t index, int worker) {
            Team own = team.single_thread();
            run(*side_by_side[index / count], index % count, worker, own);
        });
        for (std::size_t row = 0; row < count; ++row)
            for (const ConeTask& task : tasks) {
                const double* const result = &results[row * sizes.results + task.place];
                energies[first + row] += result[0];
                if (!gradient) continue;
                const double* slope = result + 1;
                for (const auto& [base, scale] : task.instance->angles)
                    slopes[(first + row) * columns + base] += scale * *slope++;
            }
    }
}

}  // namespace zx::energy
