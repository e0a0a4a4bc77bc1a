// What the bank's cases share: filter i gets reading i % period at every step.
#pragma once

#include "harness/harness.hpp"

namespace bench {

constexpr int bank_filters = 1024;

/// Registers the fastest of `Contenders`, each built from (problem, number of filters).
template <int N, int M, class... Contenders>
void add_many(const std::string& kind, const std::string& name, int filters = bank_filters,
              MakeProblem make = kinematic_problem) {
  add(kind, N, M, name, {[=] { return std::make_unique<Contenders>(make(N, M), filters); }...},
      filters >= 100000);
}

}  // namespace bench
