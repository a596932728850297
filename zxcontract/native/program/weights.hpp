// What changes from one evaluation of a program to the next: the values of the given parameters and the cuts. Each that
// is set negates the second weight of its neighbours.
#pragma once

#include "program/program.hpp"

namespace zx {

class AssignedWeights {
   public:
    explicit AssignedWeights(const ParityNetwork& network);

    // One value for each given parameter, and the number of the slice.
    void assign(std::span<const std::uint8_t> values, Word slice);

    const Weight& operator[](int vertex) const { return weights_[vertex]; }
    // Multiplies by the weights that the given parameters and the cuts have at their values.
    void weigh_fixed_vertices(Scalar& scalar) const;
    // Fills a table over the open parameters with the product of their weights and of the signs of their edges.
    void weigh_open_parameters(std::span<Complex> table, Team& team) const;

    std::size_t bytes() const { return sizeof(Weight) * weights_.size() + sizeof(Word) * masks_.size(); }

   private:
    const ParityNetwork& network_;
    const int fixed_count_, words_;
    std::vector<Weight> weights_;
    std::vector<int> neighbours_;  // the vertices with an edge to a fixed one
    std::vector<Word> masks_;      // for each of those, the fixed vertices that it has an edge to
    std::vector<Word> set_;        // the fixed vertices whose value is 1
};

}  // namespace zx
