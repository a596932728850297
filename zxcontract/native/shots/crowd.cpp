#include "shots/crowd.hpp"

namespace zx::shots {

void Crowd::absorb(Crowd&& other) {
    if (groups.empty() && tables.empty()) return void(*this = std::move(other));
    for (Group group : other.groups) group.table += tables.size(), groups.push_back(group);
    rows.insert(rows.end(), other.rows.begin(), other.rows.end());
    tables.insert(tables.end(), other.tables.begin(), other.tables.end());
}

std::vector<Crowd> Crowd::divide(const std::vector<int>& parts, int count, Tables& owner) {
    std::vector<Crowd> crowds(count, Crowd{words, {}, {}, {}});
    std::vector<std::size_t> sizes(count);
    for (const int part : parts)
        if (part >= 0) ++sizes[part];
    for (int part = 0; part < count; ++part)
        crowds[part].groups.reserve(sizes[part]), crowds[part].rows.reserve(sizes[part] * words);
    // A table's number in the part that last took it. Only a division in two can alternate, so it has a list for each.
    std::vector<std::pair<int, std::uint32_t>> taken(2 * tables.size(), {-1, 0});
    for (std::size_t at = 0; at < size(); ++at) {
        if (parts[at] < 0) continue;
        Crowd& crowd = crowds[parts[at]];
        Group group = groups[at];
        auto& [part, number] = taken[2 * group.table + parts[at] % 2];
        if (part != parts[at])
            part = parts[at], number = crowd.tables.size(), crowd.tables.push_back(Tables::share(tables[group.table]));
        group.table = number;
        crowd.add(group, row(at));
    }
    clear(owner);
    return crowds;
}

void Crowd::clear(Tables& owner) {
    for (State* const state : tables) owner.release(state);
    *this = {words, {}, {}, {}};
}

std::vector<double> Crowd::shots_by_table() const {
    std::vector<double> shots(tables.size());
    for (const Group& group : groups) shots[group.table] += group.count * group.weight;
    return shots;
}

}  // namespace zx::shots
