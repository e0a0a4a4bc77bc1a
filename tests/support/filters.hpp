// Loops over the types of filter, for cases that AnyFilter cannot hold.
// Every type in a loop costs about a second to compile.
#pragma once

#include <kalman/filters/extended.hpp>
#include <kalman/filters/linear.hpp>
#include <kalman/filters/unscented.hpp>

#include "support/checks.hpp"

namespace test {

using kalman::Gate;
using kalman::Joseph;
using kalman::Matrix;
using kalman::SquareRoot;
using kalman::Standard;
using kalman::Status;
using kalman::Vector;

template <class T>
struct Tag {
  using type = T;
};

/// Calls body(Form()) for each form.
template <class Body>
void each_form(const Body& body) {
  const auto run = [&](const char* name, auto form) {
    INFO(name);
    body(form);
  };
  run("Standard", Standard());
  run("Joseph", Joseph());
  run("SquareRoot", SquareRoot());
}

/// Calls body(Tag<Filter>()) for the extended and the unscented filter on the state X.
template <class X, class Body>
void both_methods(const Body& body) {
  {
    INFO("extended");
    body(Tag<kalman::ExtendedKalmanFilterOn<X>>());
  }
  INFO("unscented");
  body(Tag<kalman::UnscentedKalmanFilterOn<X>>());
}

/// The same, with the extended filter in every form. The unscented filter's forms are one code.
template <class X, class Body>
void each_nonlinear_filter(const Body& body) {
  each_form(
      [&](auto form) { body(Tag<kalman::ExtendedKalmanFilterOn<X, 0, 0, decltype(form)>>()); });
  INFO("unscented");
  body(Tag<kalman::UnscentedKalmanFilterOn<X>>());
}

template <class T, int M, int GainRows>
Innovation innovation_of(const kalman::UpdateResult<T, M, GainRows>& result) {
  Innovation out{result.residual(), result.covariance(), {}, result.nis(), result.log_likelihood()};
  if constexpr (GainRows > 0) out.K = result.gain();
  return out;
}

}  // namespace test
