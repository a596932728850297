// Shots under way. Those that agree in everything so far are one group, and groups share tables.
#pragma once

#include "shots/tables.hpp"

namespace zx::shots {

// Its draws come from its own key, and its parts' keys from that. So they do not depend on where or when it runs.
struct Group {
    std::int64_t count;
    double weight;  // its probability, when every branch is followed
    Word key;
    std::uint32_t table;
    std::uint32_t origin;  // the number of the group that it came from at the start

    Group part(Word number) const {
        return {count, weight, mixed(key + 0x9e3779b97f4a7c15 * (number + 1)), table, origin};
    }
};

struct Crowd {
    int words = 0;
    std::vector<Group> groups;
    std::vector<Word> rows;
    std::vector<State*> tables;  // it holds each once for every time that it is listed; each listing has a group

    std::size_t size() const { return groups.size(); }
    // Whether each shot is listed with a table of its own.
    bool is_single() const {
        return size() == tables.size() &&
               std::ranges::all_of(groups, [](const Group& group) { return group.count == 1; });
    }
    Word* row(std::size_t at) { return rows.data() + at * words; }
    const Word* row(std::size_t at) const { return rows.data() + at * words; }

    // The row must be another crowd's. Returns its copy.
    Word* add(const Group& group, const Word* from) {
        groups.push_back(group);
        for (int at = 0; at < words; ++at) rows.push_back(from[at]);
        return row(size() - 1);
    }
    Word* add_beside(const Group& group, std::size_t beside) {
        groups.push_back(group);
        for (int at = 0; at < words; ++at) rows.push_back(rows[beside * words + at]);
        return row(size() - 1);
    }

    void absorb(Crowd&& other);
    // Gives group k to part `parts[k]`, or to none if that is negative, and is left empty.
    std::vector<Crowd> divide(const std::vector<int>& parts, int count, Tables& owner);
    void clear(Tables& owner);
    std::vector<double> shots_by_table() const;
};

}  // namespace zx::shots
