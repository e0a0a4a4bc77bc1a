// A box's noise as functions of its state, and a single filter that builds its models at each step.
#pragma once

#include "box/problem.hpp"
#include "harness/ours.hpp"

namespace bench {

template <class T>
struct BoxQ {
  template <class State>
  kalman::Matrix<typename State::Scalar, 8> operator()(const State& x) const {
    using U = typename State::Scalar;
    const U square = x[BoxNoise<T>::height] * x[BoxNoise<T>::height];
    kalman::Matrix<U, 8> Q = kalman::Matrix<U, 8>::Zero();
    for (int i = 0; i < 8; ++i)
      Q(i, i) = square * (i < 4 ? BoxNoise<T>::position : BoxNoise<T>::rate);
    return Q;
  }
};

template <class T>
struct BoxR {
  template <class State>
  kalman::Matrix<typename State::Scalar, 4> operator()(const State& x) const {
    using U = typename State::Scalar;
    const U square = x[BoxNoise<T>::height] * x[BoxNoise<T>::height];
    kalman::Matrix<U, 4> R = kalman::Matrix<U, 4>::Zero();
    for (int i = 0; i < 4; ++i) R(i, i) = square * BoxNoise<T>::reading;
    return R;
  }
};

template <class T>
using BoxSensor = kalman::StateSensor<T, 8, 0, 1, 2, 3>;

template <class T, class Form>
struct OurBox {
  using Reading = kalman::Vector<T, 4>;
  kalman::Matrix<T, 8> F;
  kalman::KalmanFilter<T, 8, 0, 0, Form> filter;

  explicit OurBox(const Problem& p)
      : F(fixed<kalman::Matrix<T, 8>>(p.F)),
        filter(fixed<kalman::Vector<T, 8>>(p.x0), fixed<kalman::Matrix<T, 8>>(p.P0)) {}

  template <Half>
  void step(const Reading& z) {
    expect_ok(filter.predict(kalman::LinearProcess<T, 8>(F, BoxQ<T>()(filter.state()))));
    expect_ok(filter.update(BoxSensor<T>(BoxR<T>()(filter.state())), z).status());
  }

  std::vector<double> estimate() const { return flatten(filter.state(), filter.covariance()); }
};

}  // namespace bench
