// SLAM in the library, in the default form, with its models built at each step.
#pragma once

#include <kalman/filters/extended.hpp>

#include "harness/ours.hpp"
#include "slam/problem.hpp"

namespace bench {

template <class T, int N>
struct OurSlam : Slam<T, N> {
  using Reading = kalman::Vector<T, 2>;
  kalman::ExtendedKalmanFilterOn<kalman::WithAngles<kalman::Vector<T, N>, 2>> filter;

  explicit OurSlam(const Problem& p)
      : filter(this->first_state(), fixed<kalman::Matrix<T, N>>(p.P0)) {}

  auto motion() const {
    const auto f = [](auto x, const auto& u) {
      using std::cos, std::sin;
      const auto midway = x[2] + u[1] / 2;
      x[0] += u[0] * cos(midway);
      x[1] += u[0] * sin(midway);
      x[2] += u[1];
      return x;
    };
    return kalman::make_process(f).with_control_noise(this->W);
  }

  auto sensor(int at) const {
    const auto h = [at](const auto& x) {
      using std::atan2, std::sqrt;
      const auto dx = x[at] - x[0];
      const auto dy = x[at + 1] - x[1];
      return kalman::vector(sqrt(dx * dx + dy * dy), atan2(dy, dx) - x[2]);
    };
    return kalman::make_sensor(h, this->R).template with_angles<1>();
  }

  template <Half half>
  void step(const Reading& noise) {
    if constexpr (half == Half::predict) {
      expect_ok(filter.predict(motion(), this->odometry(noise)));
    } else {
      const int at = this->next_landmark();
      expect_ok(filter.update(sensor(at), this->reading(noise)).status());
    }
  }

  std::vector<double> estimate() const { return flatten(filter.state(), filter.covariance()); }
};

/// The same models, told which entries they use.
template <class T, int N>
struct OurSlamOn : OurSlam<T, N> {
  using OurSlam<T, N>::OurSlam;

  template <Half half>
  void step(const kalman::Vector<T, 2>& noise) {
    if constexpr (half == Half::predict) {
      const auto drive = this->motion().on(kalman::entries(0, 1, 2));
      expect_ok(this->filter.predict(drive, this->odometry(noise)));
    } else {
      const int at = this->next_landmark();
      const auto camera = this->sensor(3).on(kalman::entries(0, 1, 2, at, at + 1));
      expect_ok(this->filter.update(camera, this->reading(noise)).status());
    }
  }
};

template <class T, int N>
void add_our_slam() {
  add_loop<N, 2, Half::predict, OurSlam<T, N>>("slam_predict", named<T>("kalman"), dense_problem);
  add_loop<N, 2, Half::update, OurSlam<T, N>>("slam_update", named<T>("kalman_joseph"),
                                              dense_problem);
  add_loop<N, 2, Half::predict, OurSlamOn<T, N>>("slam_predict", named<T>("kalman_on"),
                                                 dense_problem);
  add_loop<N, 2, Half::update, OurSlamOn<T, N>>("slam_update", named<T>("kalman_joseph_on"),
                                                dense_problem);
}

}  // namespace bench
