// The library's filters as contenders, with every check on and every status looked at.
#pragma once

#include <cstdlib>
#include <kalman/filters/linear.hpp>
#include <kalman/models/kinematic.hpp>

#include "harness/harness.hpp"

namespace bench {

inline void expect_ok(kalman::Status status) {
  if (status != kalman::Status::ok) std::abort();
}

template <class T, int N, int M>
struct DenseModels {
  kalman::LinearProcess<T, N> process;
  kalman::LinearSensor<T, N, M> sensor;

  explicit DenseModels(const Problem& p)
      : process(fixed<kalman::Matrix<T, N>>(p.F), fixed<kalman::Matrix<T, N>>(p.Q)),
        sensor(fixed<kalman::Matrix<T, M, N>>(p.H), fixed<kalman::Matrix<T, M>>(p.R)) {}
};

template <class T, int N, int M>
struct KinematicModels {
  kalman::KinematicProcess<T, M, N / M> process;
  std::conditional_t<M == 2, kalman::StateSensor<T, N, 0, 1>, kalman::StateSensor<T, N, 0, 1, 2>>
      sensor;

  explicit KinematicModels(const Problem& p)
      : process(static_cast<T>(p.dt), kalman::continuous_noise(p.noise)),
        sensor(fixed<kalman::Matrix<T, M>>(p.R)) {}
};

template <class T, int N, int M, class Form, template <class, int, int> class Models = DenseModels>
struct Ours {
  using Reading = kalman::Vector<T, M>;
  Models<T, N, M> models;
  kalman::KalmanFilter<T, N, 0, 0, Form> filter;

  explicit Ours(const Problem& p)
      : models(p), filter(fixed<kalman::Vector<T, N>>(p.x0), fixed<kalman::Matrix<T, N>>(p.P0)) {}

  template <Half half>
  void step(const Reading& z) {
    if constexpr (half != Half::update) expect_ok(filter.predict(models.process));
    if constexpr (half != Half::predict) expect_ok(filter.update(models.sensor, z).status());
  }

  std::vector<double> estimate() const { return flatten(filter.state(), filter.covariance()); }
};

}  // namespace bench
