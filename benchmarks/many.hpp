// What the bank's cases share: filter i gets reading i % period at every step.
#pragma once

#include "harness.hpp"

namespace bench {

constexpr int bank_filters = 1024;

/// Registers the fastest of `Contenders`, each built from (problem, number of filters).
template <int N, int M, class... Contenders>
void add_many(const std::string& kind, const std::string& name, int filters = bank_filters) {
  add(kind, N, M, name,
      {[filters] { return std::make_unique<Contenders>(kinematic_problem(N, M), filters); }...},
      filters >= 100000);
}

}  // namespace bench
