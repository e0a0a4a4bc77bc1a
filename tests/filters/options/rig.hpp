// Four states and two readings, for one filter of each kind and form.
#pragma once

#include "support/allocations.hpp"
#include "support/filters.hpp"

namespace test::steering {

using kalman::entries;

using LinearStandard = kalman::KalmanFilter<double, 4, 0, 0, Standard>;
using LinearFactored = kalman::KalmanFilter<float, 4, 0, 0, SquareRoot>;
using Extended = kalman::ExtendedKalmanFilter<double, 4>;
using Unscented = kalman::UnscentedKalmanFilter<double, 4>;
using ByAxis = kalman::KalmanFilter<double, 4, 0, 0, kalman::PerAxis<2>>;

#define EVERY_FILTER LinearStandard, LinearFactored, Extended, Unscented, ByAxis

/// A linear sensor, as a function that the filter cannot tell from any other.
template <class T>
struct Projection {
  Matrix<T, 2, 4> H;
  template <class X>
  auto operator()(const X& x) const {
    return (H * x).eval();
  }
};

template <class Filter>
struct Rig {
  using T = typename Filter::Scalar;
  static constexpr Real tolerance = rounding<T>;

  Random random{7};
  Mat H = uncoupled(random_matrix(random, 2, 4));
  Mat R = uncoupled(random_covariance(random, 2));
  ReferenceFilter expected{random_matrix(random, 4), uncoupled(random_covariance(random, 4))};
  Filter filter{expected.x.as<T, 4>(), expected.P.as<T, 4, 4>()};

  /// Without what would couple the axes of ByAxis.
  static Mat uncoupled(Mat a) {
    for (int i = 0; i < a.rows() && std::is_same_v<Filter, ByAxis>; ++i) {
      for (int j = 1 - i % 2; j < a.cols(); j += 2) a(i, j) = 0;
    }
    return a;
  }

  static auto sensor_of(const Mat& jacobian, const Mat& noise) {
    if constexpr (std::is_same_v<Filter, Extended> || std::is_same_v<Filter, Unscented>) {
      return kalman::make_sensor(Projection<T>{jacobian.as<T, 2, 4>()}, noise.as<T, 2, 2>());
    } else {
      return kalman::LinearSensor<T, 4, 2>(jacobian.as<T, 2, 4>(), noise.as<T, 2, 2>());
    }
  }

  template <class... Options>
  auto update(const Mat& z, const Options&... options) {
    return filter.update(sensor_of(H, R), z.as<T, 2>(), options...);
  }

  void start(const Mat& x, const Mat& P) {
    expected = {x, P};
    REQUIRE(filter.reset(x.as<T, 4>(), P.as<T, 4, 4>()) == Status::ok);
  }

  void check() const { check_estimate(filter, expected, tolerance); }
};

/// The update whose gain has no rows for the held entries, by Joseph's form, which is true of any.
inline Innovation update_holding(ReferenceFilter& filter, const Mat& H, const Mat& R, const Mat& z,
                                 const std::vector<int>& held) {
  Innovation said = ReferenceFilter(filter).update(H, R, z);
  for (const int i : held) {
    for (int j = 0; j < H.rows(); ++j) said.K(i, j) = 0;
  }
  const Mat A = identity(filter.x.rows()) - said.K * H;
  filter = {filter.x + said.K * said.residual, A * filter.P * A.t() + said.K * R * said.K.t()};
  return said;
}

/// R as Huber's rule grows it.
inline Mat grown(ReferenceFilter filter, const Mat& H, const Mat& R, const Mat& z, Real threshold) {
  return std::max(Real{1}, std::sqrt(filter.update(H, R, z).nis) / threshold) * R;
}

/// Starts these entries again.
inline void restart(ReferenceFilter& filter, const std::vector<int>& rows, const Mat& values,
                    const Mat& P) {
  const Mat E = identity(filter.x.rows()).pick(rows);
  const Mat rest = identity(filter.x.rows()) - E.t() * E;
  filter = {rest * filter.x + E.t() * values, rest * filter.P * rest + E.t() * P * E};
}

}  // namespace test::steering
