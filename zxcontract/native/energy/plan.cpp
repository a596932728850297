// Chooses between one state and light cones, and for each cone between a state and a tree, by projected cost.
#include <algorithm>
#include <cmath>

#include "energy/compiled.hpp"
#include "energy/light_cones.hpp"

namespace zx::energy {
namespace {

constexpr double kPlanningShare = 0.25;  // of the projected time of all evaluations
// Projected nanoseconds to find, compare and compile a cone: for the cone, and for each letter in or beside it.
constexpr double kPerCone = 20'000, kPerLetterRead = 300;
constexpr double kPerInstance = 500;  // of running, beside the evaluator's own
constexpr double kSampleMargin = 2;   // by which a sample of cones must lose for the rest to be given up
// An evaluator with room for the value but not for the gradient is the last resort.
constexpr double kValueOnly = 1e6;
constexpr std::size_t kSelectionCopies = 4;  // as found, while clustered, and then in a cluster or apart

struct CostedParts {
    std::vector<EnergyPart> parts;
    double cost = 0;

    static CostedParts impossible() { return {{}, INFINITY}; }
    void add(CostedParts other) {
        std::ranges::move(other.parts, std::back_inserter(parts));
        cost += other.cost;
    }
};

// A way that cannot be planned within the budget leaves the others.
CostedParts unless_over_budget(const std::function<CostedParts()>& plan) {
    try {
        return plan();
    } catch (const OverBudget&) {
        return CostedParts::impossible();
    }
}

class EnergyPlanner {
   public:
    EnergyPlanner(const ListedEnergy& listed, const EnergyDemands& demands, Team& team)
        : listed_(listed), demands_(demands), team_(team) {}

    CostedParts cheapest() const {
        CostedParts best = CostedParts::impossible();
        if (demands_.whole) best = unless_over_budget([&] { return one_state(); });
        if (demands_.states || demands_.trees) {
            const double to_beat = std::min(best.cost, demands_.alternative);
            CostedParts cones = unless_over_budget([&] { return light_cones(to_beat); });
            if (cones.cost < best.cost) best = std::move(cones);
        }
        if (best.cost < INFINITY && !listed_.projected_terms.empty()) best.add(projected_terms());
        return best;
    }

   private:
    CostedParts one_state() const {
        CostedParts whole = costed(through_state(listed_.cone, {&listed_.instance, 1}, team_), {listed_.instance});
        for (EnergyPart& part : whole.parts) part.is_whole = true;
        return whole;
    }

    CostedParts light_cones(double to_beat) const {
        Reservation memory(team_.allocator());
        const std::vector<Selection> cones = find_cones(to_beat, memory);
        if (cones.size() < listed_.cone.terms.size()) return CostedParts::impossible();
        // Sharing a state may spare work, or may spoil a cheaper tree or an equality of cones.
        std::vector<Selection> alone, together, apart;
        for (Selection& cluster : clustered(cones, listed_.cone.qubits, team_)) {
            if (cluster.terms.size() == 1) {
                alone.push_back(std::move(cluster));
                continue;
            }
            for (const int term : cluster.terms) apart.push_back(cones[term]);
            together.push_back(std::move(cluster));
        }
        CostedParts all = compiled(alone, to_beat);
        if (!(all.cost < to_beat)) return all;
        CostedParts shared = compiled(together, to_beat), separate = compiled(apart, std::min(to_beat, shared.cost));
        all.add(std::move(shared.cost < separate.cost ? shared : separate));
        return all;
    }

    // Each has a light cone of its own, since its projectors act on the whole state.
    CostedParts projected_terms() const {
        ConeFinder finder(listed_.cone, team_);
        Team own = team_.single_thread();
        CostedParts all;
        for (const ProjectedTerm& term : listed_.projected_terms) {
            ConeShape shape = projected_shape(listed_, term, finder);
            all.add(cheaper_evaluator(shape, demands_.alternative, demands_.whole || demands_.states, own));
            if (all.cost == INFINITY) break;
        }
        return all;
    }

    double planning_budget(double cost) const { return kPlanningShare * demands_.evaluations * cost; }

    double cost_of(const ConeEvaluator* evaluator) const {
        const auto fits = [&](bool gradient) {
            return evaluator->table_bytes(gradient) + evaluator->working_bytes(gradient) <= team_.allocator()->limit();
        };
        if (!evaluator || !fits(false)) return INFINITY;
        return (kPerInstance + evaluator->nanoseconds) * (fits(demands_.gradient) ? 1 : kValueOnly);
    }

    CostedParts costed(std::unique_ptr<ConeEvaluator> evaluator, std::vector<ConeInstance> instances) const {
        CostedParts result{{}, cost_of(evaluator.get()) * static_cast<double>(instances.size())};
        if (result.cost == INFINITY) return result;
        Reservation memory(team_.allocator(), evaluator->own_bytes + instances.size() * instances[0].bytes());
        result.parts.push_back({std::move(evaluator), std::move(instances), std::move(memory)});
        return result;
    }

    // Stops short once planning them all is projected to cost too much.
    std::vector<Selection> find_cones(double to_beat, Reservation& memory) const {
        std::vector<Selection> cones;
        ConeFinder finder(listed_.cone, team_);
        const int count = static_cast<int>(listed_.cone.terms.size());
        for (int term = 0; term < count; ++term) {
            const double letters_a_cone = finder.letters_read / std::max(term, 1);
            if (count * (kPerCone + kPerLetterRead * letters_a_cone) > planning_budget(to_beat)) break;
            Selection& cone = cones.emplace_back(finder.cone_of(listed_.cone.terms[term]));
            cone.terms = {term};
            memory.resize(memory.bytes() + kSelectionCopies * cone.bytes());
        }
        return cones;
    }

    CostedParts compiled(const std::vector<Selection>& selections, double to_beat) const {
        Reservation memory(team_.allocator());
        std::vector<ConeShape> shapes = shapes_of(listed_, selections, memory, team_);
        double instances = 0, instances_done = 0;
        for (const ConeShape& shape : shapes) instances += static_cast<double>(shape.instances.size());
        // The largest goes first, since one hopeless cone spares searching for the others. The rest go in random order
        // and in growing batches, so that a sample shows early if they will lose.
        Random random(0);
        for (int at = 1; at < std::ssize(shapes); ++at) std::swap(shapes[at], shapes[random.below(at + 1)]);
        const auto size = [](const ConeShape& shape) { return shape.cone.rotations.size(); };
        if (!shapes.empty()) std::swap(shapes[0], *std::ranges::max_element(shapes, {}, size));
        CostedParts all;
        for (std::size_t done = 0; done < shapes.size();) {
            std::vector<CostedParts> batch(std::min(2 * done + 1, shapes.size() - done));
            for (std::size_t at = 0; at < batch.size(); ++at)
                instances_done += static_cast<double>(shapes[done + at].instances.size());
            team_.for_each(batch.size(), [&](std::size_t at, int) {
                Team own = team_.single_thread();
                batch[at] = cheaper_evaluator(shapes[done + at], to_beat / instances, demands_.states, own);
            });
            for (CostedParts& other : batch) all.add(std::move(other));
            done += batch.size();
            const bool sample_loses = done > 1 && all.cost / instances_done * instances > kSampleMargin * to_beat;
            if (sample_loses || !(all.cost < to_beat)) return CostedParts::impossible();
        }
        return all;
    }

    // It takes the shape's instances.
    CostedParts cheaper_evaluator(ConeShape& shape, double to_beat, bool allows_state, Team& team) const {
        return unless_over_budget([&] {
            const Cone& cone = shape.cone;
            const bool nothing_to_contract = cone.rotations.empty() && cone.projectors.empty();
            std::unique_ptr<ConeEvaluator> state, tree;
            if (allows_state || nothing_to_contract) state = through_state(cone, shape.instances, team);
            const double instances = static_cast<double>(shape.instances.size());
            const double least = std::min(to_beat, cost_of(state.get()));
            const auto budget = [&](double cost) { return planning_budget(instances * std::min(cost, least)); };
            if (demands_.trees && cone.terms.size() == 1 && !nothing_to_contract)
                tree = through_tree(cone, budget, team);
            return costed(std::move(cost_of(tree.get()) < cost_of(state.get()) ? tree : state),
                          std::move(shape.instances));
        });
    }

    const ListedEnergy& listed_;
    const EnergyDemands& demands_;
    Team& team_;
};

CostedParts planned(const EnergyQuestion& question, const EnergyDemands& demands, bool ancilla_for_each_control,
                    double listing_nanoseconds, Team& team) {
    const ListedEnergy listed = list_energy(question, ancilla_for_each_control, listing_nanoseconds, team);
    return EnergyPlanner(listed, demands, team).cheapest();
}

// A gate with many controls needs ancillas. Few of them keep a state narrow, and one for each control keeps a tree so.
CostedParts planned_with_wide_gates(const EnergyQuestion& question, const EnergyDemands& demands,
                                    double listing_nanoseconds, Team& team) {
    EnergyDemands for_states = demands, for_trees = demands;
    for_states.trees = false;
    CostedParts few = planned(question, for_states, false, listing_nanoseconds, team);
    if (!demands.trees) return few;
    for_trees.alternative = std::min(demands.alternative, few.cost);
    CostedParts many = unless_over_budget([&] { return planned(question, for_trees, true, INFINITY, team); });
    return std::move(many.cost < few.cost ? many : few);
}

}  // namespace

CompiledEnergy compile_energy(const EnergyQuestion& question, const EnergyDemands& demands, Team& team) {
    question.check();
    const double listing_nanoseconds = demands.evaluations * demands.alternative;
    CostedParts best = question.most_operands() > kMostExpanded
                           ? planned_with_wide_gates(question, demands, listing_nanoseconds, team)
                           : planned(question, demands, false, listing_nanoseconds, team);
    CompiledEnergy energy;
    if (best.cost == INFINITY) return energy;
    energy.parts = std::move(best.parts);
    std::ranges::stable_sort(energy.parts, std::greater{},
                             [](const EnergyPart& part) { return part.evaluator->nanoseconds; });
    energy.nanoseconds = 0;
    for (const EnergyPart& part : energy.parts)
        energy.nanoseconds += (kPerInstance + part.evaluator->nanoseconds) * static_cast<double>(part.instances.size());
    for (const std::size_t base : question.added.bases) energy.bases = std::max(energy.bases, base + 1);
    return energy;
}

}  // namespace zx::energy
