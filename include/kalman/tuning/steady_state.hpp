// The covariance and gain that a linear filter settles to when every step is alike.
//
//   auto steady = kalman::steady_state(motion, gps);
//   if (steady) use(steady.predicted, steady.updated, steady.gain);
#pragma once

#include <kalman/filters/linear.hpp>
#include <kalman/models/design_matrix.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// The limit of a filter that predicts and updates once a step.
template <class Scalar, int States, int Measurements>
struct SteadyState {
  /// `not_finite` if no steady filter forgets its start, as when a state that does not decay is
  /// unobservable, or a constant one has no noise; `singular` if S is; or the status of a bad
  /// model. Then the matrices are zero.
  Status status = Status::not_finite;
  Matrix<Scalar, States> predicted = Matrix<Scalar, States>::Zero();  ///< P before an update.
  Matrix<Scalar, States> updated = Matrix<Scalar, States>::Zero();    ///< P after it.
  Matrix<Scalar, States, Measurements> gain = Matrix<Scalar, States, Measurements>::Zero();  ///< K

  /// Whether the status is `ok`.
  explicit operator bool() const { return status == Status::ok; }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// Away from a covariance P0, the filter's recursion is  D <- A D (I + G D)^-1 A' + first  in
// D = P - P0, with A = F (I - K H), G = H' S^-1 H and `first` the change in one step from P0. Each
// round here doubles the steps that the three terms stand for. A ends at 0 if the filter forgets
// its start, and then the result is the whole change. Working from P0 lets R be singular.
// `rounds` comes in as the most allowed, and goes out as the number taken.
template <class Square>
std::optional<Square> change_by_doubling(const Square& P0, Square A, Square G, Square change,
                                         int& rounds) {
  const Eigen::Index n = A.rows();
  Square units(n, 1);
  for (int round = 0; round < rounds && is_finite(A.sum() + change.sum()); ++round) {
    if (A.cwiseAbs().maxCoeff() < smallest<double>) {
      rounds = round;
      return change;
    }
    // Pivots are chosen by size, so each state is first put in units of its own deviation.
    for (Eigen::Index i = 0; i < n; ++i) {
      const double variance = P0(i, i) + magnitude(change(i, i));
      const double scale = variance > 0 ? variance : reciprocal_or_zero(G(i, i));
      units(i) = scale > 0 ? std::sqrt(scale) : 1;
    }
    Square damping = change * G;
    for (Eigen::Index j = 0; j < n; ++j) {
      for (Eigen::Index i = 0; i < n; ++i) damping(i, j) *= units(j) / units(i);
      damping(j, j) += 1;
    }
    const Eigen::PartialPivLU<Square> lu(damping);
    const auto damp = [&](Square X) {
      for (Eigen::Index i = 0; i < X.size(); ++i) X(i) /= units(i % n);
      X = Square(lu.solve(X));
      for (Eigen::Index i = 0; i < X.size(); ++i) X(i) *= units(i % n);
      return X;
    };
    const Square A_transposed = A.transpose();
    const Square damped = damp(A);
    change += Square(A * damp(change)) * A_transposed;
    G += Square(A_transposed * G) * damped;
    A = A * damped;
  }
  return std::nullopt;
}

template <int N, int M>
SteadyState<double, N, M> settle(const LinearProcess<double, N>& process,
                                 const LinearSensor<double, N, M>& sensor, Matrix<double, N> P) {
  using Square = std::enable_if_t<(N > 0), DesignMatrix>;
  const Vector<double, N> x = Vector<double, N>::Zero();
  int rounds = 60;
  // The second pass removes what rounding left of the start, and the third reads off the answer.
  for (int pass = 0;; ++pass) {
    KalmanFilter<double, N> filter(x, trusted(P));
    const auto result = filter.update(sensor, Vector<double, M>::Zero(), with_gain);
    if (!result)
      return {result.status() == Status::singular ? Status::singular : Status::not_finite};
    if (pass == 2) return {Status::ok, P, filter.covariance(), result.gain()};
    if (filter.predict(process) != Status::ok) return {};

    const auto F = converted<Square>(process.transition());
    const auto H = converted<Square>(sensor.observation());
    const auto S = factor_of<double>(to_block(result.covariance()));
    const auto U =
        forward_substitute(copy_as<Block<double, N, M>>(transposed(terms_of(sensor).H)), S.L);
    const auto G = product<Arithmetic<double>>(
        scale_columns(U, [&](int j) { return reciprocal_or_zero(S.d(j)); }), transposed(U));
    const auto change = change_by_doubling<Square>(
        converted<Square>(P), F - Square(F * converted<Square>(result.gain())) * H,
        converted<Square>(to_eigen<double>(G)),
        converted<Square>(filter.covariance()) - converted<Square>(P), rounds);
    if (!change) return {};
    // A filter that then forgets ever more slowly had settled only by rounding: its gain tends to
    // 0.
    rounds = greater(rounds + 3, 20);
    P += converted<Matrix<double, N>>(*change);
    auto lower = to_block(P);
    mend_negative_variances(lower);
    P = to_eigen<double>(symmetric(lower));
  }
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// The steady state of a linear process and sensor: the stabilising solution of Riccati's equation.
template <class Process, class Sensor>
SteadyState<typename Process::Scalar, Process::states, Sensor::measurements> steady_state(
    const Process& process, const Sensor& sensor) {
  using T = typename Process::Scalar;
  static constexpr int n = Process::states;
  static constexpr int m = Sensor::measurements;
  static_assert(detail::check_model<T, n, Sensor>());
  const Status status = detail::first_failure(process.status(), sensor.status());
  if (status != Status::ok) return {status};

  const Matrix<double, n> Q = process.noise().template cast<double>();
  const Matrix<double, m, n> H = sensor.observation().template cast<double>();
  const Matrix<double, m> R = sensor.noise().template cast<double>();
  const LinearProcess<double, n> wide_process(process.transition().template cast<double>(),
                                              trusted(Q));
  const LinearSensor<double, n, m> wide_sensor(H, trusted(R));
  auto steady = detail::settle(wide_process, wide_sensor, Q);
  if (!steady) {
    // From Q, a state that no noise reaches stays certain, even if it is unstable or read exactly.
    // Any positive variance frees it; one near its own scale costs the fewest digits.
    Matrix<double, n> start = Q;
    for (int j = 0; j < n; ++j) {
      double variance = Q(j, j);
      for (int i = 0; i < m && variance == 0; ++i)
        variance = H(i, j) != 0 ? R(i, i) / H(i, j) / H(i, j) : 0;
      start(j, j) += variance > 0 ? variance : 1;
    }
    steady = detail::settle(wide_process, wide_sensor, start);
  }
  return {steady.status, steady.predicted.template cast<T>(), steady.updated.template cast<T>(),
          steady.gain.template cast<T>()};
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
