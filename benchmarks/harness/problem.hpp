// The linear problems that the contenders solve. They are made in their own translation unit, so no
// optimiser knows their numbers.
#pragma once

#include <Eigen/Core>

namespace bench {

struct Problem {
  static constexpr int period = 64;  // the readings repeat after this many steps
  Eigen::MatrixXd F, Q, H, R, x0, P0;
  Eigen::MatrixXd readings;  // one a column
  double dt = 0;             // of a kinematic problem
  double noise = 0;          // its spectral density
};

/// Random matrices without a zero. F is a rotation, so nothing grows or dies away.
Problem dense_problem(int states, int readings);

/// The same with readings so precise that every update needs Joseph's term.
Problem precise_problem(int states, int readings);

/// Constant velocity or acceleration, whichever has this many states, with position readings.
Problem kinematic_problem(int states, int axes);

/// The kinematic problem without the entries of P0 and R that couple one axis to another.
Problem axes_problem(int states, int axes);

/// A fixed-size copy.
template <class Fixed>
Fixed fixed(const Eigen::MatrixXd& given) {
  Fixed out;
  for (Eigen::Index i = 0; i < out.size(); ++i)
    out.data()[i] = static_cast<typename Fixed::Scalar>(given.data()[i]);
  return out;
}

}  // namespace bench
