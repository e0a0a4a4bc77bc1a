// Checks of a filter against expected values.
#pragma once

#include <vector>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace test {

template <class Object>
std::vector<unsigned char> bytes_of(const Object& object) {
  const auto* first = reinterpret_cast<const unsigned char*>(&object);
  return {first, first + sizeof object};
}

/// The state and covariance are the expected ones, and the covariance is exactly symmetric.
void check_estimate(const Mat& x, const Mat& P, const ReferenceFilter& expected, Real tolerance);

template <class Filter>
void check_estimate(const Filter& filter, const ReferenceFilter& expected, Real tolerance) {
  check_estimate(filter.state(), filter.covariance(), expected, tolerance);
}

/// The same for an update's statistics. The gain is compared if `actual` has one.
void check_innovation(const Innovation& actual, const Innovation& expected, Real tolerance);

}  // namespace test
