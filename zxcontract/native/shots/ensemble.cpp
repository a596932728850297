#include "shots/ensemble.hpp"

namespace zx::shots {

Ensemble Ensemble::sibling(int row_words) const {
    Ensemble empty(row_words, rows.get_allocator());
    empty.loops = loops;
    return empty;
}

void Ensemble::absorb(Ensemble other) {
    if (trajectories.empty() && tables.empty()) {
        *this = std::move(other);
        return;
    }
    for (Trajectory trajectory : other.trajectories) {
        trajectory.table += tables.size();
        trajectories.push_back(trajectory);
    }
    rows.insert(rows.end(), other.rows.begin(), other.rows.end());
    tables.insert(tables.end(), other.tables.begin(), other.tables.end());
    loops.keep_least(other.loops);
}

std::vector<Ensemble> Ensemble::divide(std::span<const int> parts, int count, TableWorkspace& workspace) {
    std::vector<Ensemble> ensembles(count, sibling(words));
    std::vector<std::size_t> sizes(count);
    for (const int part : parts)
        if (part >= 0) ++sizes[part];
    for (int part = 0; part < count; ++part) {
        ensembles[part].trajectories.reserve(sizes[part]);
        ensembles[part].rows.reserve(sizes[part] * words);
    }
    // A table goes to at most one even and one odd part. These are its numbers there.
    constexpr std::uint32_t kUnlisted = ~std::uint32_t{0};
    CountedVector<std::uint32_t> numbers(2 * tables.size(), kUnlisted, rows.get_allocator());
    for (std::size_t at = 0; at < size(); ++at) {
        if (parts[at] < 0) continue;
        Ensemble& part = ensembles[parts[at]];
        Trajectory trajectory = trajectories[at];
        std::uint32_t& number = numbers[2 * trajectory.table + parts[at] % 2];
        if (number == kUnlisted) {
            number = part.tables.size();
            part.tables.push_back(TableWorkspace::share(tables[trajectory.table]));
        }
        trajectory.table = number;
        part.add(trajectory, row(at));
    }
    clear(workspace);
    return ensembles;
}

void Ensemble::clear(TableWorkspace& workspace) {
    for (ShotTable* const table : tables) workspace.release(table);
    *this = sibling(words);
}

double Ensemble::shots() const {
    double shots = 0;
    for (const Trajectory& trajectory : trajectories) shots += trajectory.shots;
    return shots;
}

CountedVector<double> Ensemble::shots_by_table() const {
    CountedVector<double> shots(tables.size(), rows.get_allocator());
    for (const Trajectory& trajectory : trajectories) shots[trajectory.table] += trajectory.shots;
    return shots;
}

}  // namespace zx::shots
