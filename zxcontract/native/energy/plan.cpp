// Chooses between one state and light cones, and for each cone between a state and a tree, by projected cost.
#include <algorithm>
#include <cmath>

#include "energy/light_cones.hpp"
#include "energy/program.hpp"
#include "energy/routes.hpp"

namespace zx::energy {
namespace {

constexpr double kPlanningShare = 0.25;  // of the projected time of all evaluations
// Projected nanoseconds to find, spell and compile a cone: for the cone, and for each letter in or beside it.
constexpr double kPerCone = 20'000, kPerLetterRead = 300;
constexpr double kPerRow = 500;      // of running, beside the route's own
constexpr double kSampleMargin = 2;  // by which a sample of cones must lose for the rest to be given up
// A route with room for the value but not for the gradient is the last resort.
constexpr double kValueOnly = 1e6;

struct Choice {
    std::vector<Program::Part> parts;
    double cost = 0;

    void add(Choice other) {
        std::ranges::move(other.parts, std::back_inserter(parts));
        cost += other.cost;
    }
};

class Planner {
   public:
    Planner(const Cone& whole, const Row& numbers, const Demands& demands, Team& team)
        : whole_(whole), numbers_(numbers), demands_(demands), team_(team) {}

    Choice one_state() const {
        return single(demands_.whole ? through_state(whole_, {&numbers_, 1}, team_) : nullptr, {numbers_});
    }

    Choice light_cones(double rival) const {
        const std::vector<Selection> cones = find_cones(rival);
        if (cones.size() < whole_.terms.size()) return {{}, INFINITY};
        // Sharing a state may spare work, or may spoil a cheaper tree or an equality of cones.
        std::vector<Selection> alone, together, apart;
        for (Selection& cluster : clustered(cones, whole_.qubits)) {
            if (cluster.terms.size() > 1)
                for (const int term : cluster.terms) apart.push_back(cones[term]);
            (cluster.terms.size() > 1 ? together : alone).push_back(std::move(cluster));
        }
        Choice choice = compiled(alone, rival);
        if (!(choice.cost < rival)) return choice;
        Choice shared = compiled(together, rival), separate = compiled(apart, std::min(rival, shared.cost));
        choice.add(std::move(shared.cost < separate.cost ? shared : separate));
        return choice;
    }

   private:
    double patience(double cost) const { return kPlanningShare * demands_.evaluations * cost; }

    double cost_of(const Route* route) const {
        const auto fits = [&](bool gradient) { return route->doubles(gradient) * sizeof(double) <= demands_.bytes; };
        if (!route || !fits(false)) return INFINITY;
        return (kPerRow + route->nanoseconds) * (fits(demands_.gradient) ? 1 : kValueOnly);
    }

    Choice single(std::unique_ptr<Route> route, std::vector<Row> rows) const {
        Choice choice{{}, cost_of(route.get()) * static_cast<double>(rows.size())};
        if (choice.cost < INFINITY) choice.parts.push_back({std::move(route), std::move(rows)});
        return choice;
    }

    // Stops short once planning them all is projected to cost too much.
    std::vector<Selection> find_cones(double rival) const {
        std::vector<Selection> cones;
        ConeFinder finder(whole_);
        const int count = static_cast<int>(whole_.terms.size());
        for (int term = 0; term < count; ++term) {
            if (count * (kPerCone + kPerLetterRead * finder.letters_read / std::max(term, 1)) > patience(rival)) break;
            cones.push_back(finder.cone_of(term));
            team_.poll();
        }
        return cones;
    }

    Choice compiled(const std::vector<Selection>& selections, double rival) const {
        std::vector<Shape> shapes = shapes_of(whole_, numbers_, selections, team_);
        double rows = 0, rows_done = 0;
        for (const Shape& shape : shapes) rows += static_cast<double>(shape.rows.size());
        // The largest goes first, since one hopeless cone spares searching for the others. The rest go in random order
        // and in growing batches, so that a sample shows early if they will lose.
        Random random(0);
        for (int at = 1; at < std::ssize(shapes); ++at) std::swap(shapes[at], shapes[random.below(at + 1)]);
        const auto size = [](const Shape& shape) { return shape.cone.rotations.size(); };
        if (!shapes.empty()) std::swap(shapes[0], *std::ranges::max_element(shapes, {}, size));
        Choice choice;
        for (std::size_t done = 0; done < shapes.size();) {
            std::vector<Choice> batch(std::min(2 * done + 1, shapes.size() - done));
            for (std::size_t at = 0; at < batch.size(); ++at)
                rows_done += static_cast<double>(shapes[done + at].rows.size());
            team_.for_each(batch.size(), [&](std::size_t at, int) {
                Team own(1, [&] { team_.poll(); });
                batch[at] = cheaper_route(shapes[done + at], rival / rows, own);
            });
            for (Choice& other : batch) choice.add(std::move(other));
            const bool loses = (done += batch.size()) > 1 && choice.cost / rows_done * rows > kSampleMargin * rival;
            if (loses || !(choice.cost < rival)) return {{}, INFINITY};
        }
        return choice;
    }

    Choice cheaper_route(Shape& shape, double rival, Team& team) const {
        auto state = demands_.states ? through_state(shape.cone, shape.rows, team) : nullptr;
        const double rows = static_cast<double>(shape.rows.size()), to_beat = std::min(rival, cost_of(state.get()));
        const auto searching = [&](double cost) { return patience(rows * std::min(cost, to_beat)); };
        auto tree =
            demands_.trees && shape.cone.terms.size() == 1 ? through_tree(shape.cone, searching, team) : nullptr;
        // Without any rotation there is nothing to contract.
        if (!state && shape.cone.rotations.empty()) state = through_state(shape.cone, shape.rows, team);
        return single(std::move(cost_of(tree.get()) < cost_of(state.get()) ? tree : state), std::move(shape.rows));
    }

    const Cone& whole_;
    const Row& numbers_;
    const Demands& demands_;
    Team& team_;
};

}  // namespace

Program::Program(const Cone& whole, const Row& numbers, const Demands& demands, Team& team) {
    const Planner planner(whole, numbers, demands, team);
    Choice state = planner.one_state(), cones{{}, INFINITY};
    if (demands.states || demands.trees) cones = planner.light_cones(std::min(state.cost, demands.rival));
    is_whole = state.cost <= cones.cost;
    Choice& chosen = is_whole ? state : cones;
    nanoseconds = chosen.cost < INFINITY ? 0 : INFINITY;
    if (nanoseconds == 0) parts = std::move(chosen.parts);
    for (const Part& part : parts)
        nanoseconds += (kPerRow + part.route->nanoseconds) * static_cast<double>(part.rows.size());
    std::ranges::stable_sort(parts, std::greater{}, [](const Part& part) { return part.route->nanoseconds; });
}

}  // namespace zx::energy
