// The covariance and gain that a linear filter settles to when every step is alike.
//
//   auto steady = kalman::steady_state(motion, gps);
//   if (steady) use(steady.predicted, steady.updated, steady.gain);
#pragma once

#include <kalman/filters/linear.hpp>
#include <kalman/tuning/hidden_modes.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// The limit of a filter that predicts and updates once a step.
template <class Scalar, int States, int Measurements>
struct SteadyState {
  /// `not_finite` if no steady filter forgets its start, as when a state that does not decay is
  /// unobservable, or a constant one has no noise, or if rounding hides it; `singular` if S is; or
  /// the status of a bad model. Then the matrices are zero.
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

// Whether the powers of A vanish.
template <class Square>
bool is_stable(Square A) {
  for (int round = 0; round < 64 && is_finite(A.sum()); ++round) {
    if (A.cwiseAbs().maxCoeff() < smallest<double>) return true;
    A = A * A;
  }
  return false;
}

// Whether a step of the filter, from P to `next`, keeps half the digits of a double, or four
// of a float model's, whose Q can be indefinite by as much. A variance that should be 0 is left
// with the rounding of the others that F adds to it, or of its start.
template <class Square>
bool solves_riccati(const Square& P, const Square& next, const Square& F, const Square& start,
                    double precision) {
  const double tolerance = greater(root_epsilon<double>, 1024 * precision);
  const Eigen::Index n = P.rows();
  Square sd = Square::Zero(n, 1);
  for (Eigen::Index i = 0; i < n; ++i) {
    double rounded = start(i, i);
    for (Eigen::Index j = 0; j < n; ++j) rounded += F(i, j) * P(j, j) * F(i, j);
    sd(i) = std::sqrt(P(i, i) + 256 * precision / tolerance * rounded);
  }
  for (Eigen::Index i = 0; i < P.size(); ++i) {
    if (magnitude(next(i) - P(i)) > tolerance * sd(i % n) * sd(i / n)) return false;
  }
  return true;
}

template <int N, int M>
SteadyState<double, N, M> settle(const LinearProcess<double, N>& process,
                                 const LinearSensor<double, N, M>& sensor, Matrix<double, N> P,
                                 double precision) {
  using Square = std::enable_if_t<(N > 0), DesignMatrix>;
  const Vector<double, N> x = Vector<double, N>::Zero();
  const auto F = converted<Square>(process.transition());
  const auto H = converted<Square>(sensor.observation());
  const auto start = converted<Square>(P);
  int rounds = 60;
  // The second pass removes what rounding left of the start. Later ones check the answer.
  for (int pass = 0; pass < 6; ++pass) {
    KalmanFilter<double, N> filter(x, trusted(P));
    const auto result = filter.update(sensor, Vector<double, M>::Zero(), with_gain);
    if (!result)
      return {result.status() == Status::singular ? Status::singular : Status::not_finite};
    const Matrix<double, N> updated = filter.covariance();
    if (filter.predict(process) != Status::ok) return {};

    const auto now = converted<Square>(P);
    const auto next = converted<Square>(filter.covariance());
    const Square A = F - Square(F * converted<Square>(result.gain())) * H;
    if (pass >= 2 && solves_riccati(now, next, F, start, precision) && is_stable(A))
      return {Status::ok, P, updated, result.gain()};

    const auto S = factor_of<double>(to_block(result.covariance()));
    const auto U =
        forward_substitute(copy_as<Block<double, N, M>>(transposed(terms_of(sensor).H)), S.L);
    const auto G = product<Arithmetic<double>>(
        scale_columns(U, [&](int j) { return reciprocal_or_zero(S.d(j)); }), transposed(U));
    const auto change = change_by_doubling<Square>(now, A, converted<Square>(to_eigen<double>(G)),
                                                   next - now, rounds);
    if (!change) return {};
    // A filter that then forgets ever more slowly had settled only by rounding.
    rounds = greater(rounds + 3, 20);
    P += converted<Matrix<double, N>>(*change);
    auto lower = to_block(P);
    mend_negative_variances(lower);
    P = to_eigen<double>(symmetric(lower));
  }
  return {};
}

template <int N, int M>
SteadyState<double, N, M> solve_riccati(const Matrix<double, N>& F, const Matrix<double, N>& Q,
                                        const Matrix<double, M, N>& H, const Matrix<double, M>& R,
                                        double precision) {
  const LinearProcess<double, N> process(F, trusted(Q));
  const LinearSensor<double, N, M> sensor(H, trusted(R));
  if (auto steady = settle(process, sensor, Q, precision)) return steady;
  // From Q, a state that no noise reaches stays certain, even if it is unstable or read exactly.
  // Any positive variance frees it; one near its own scale costs the fewest digits.
  Matrix<double, N> start = Q;
  for (int j = 0; j < N; ++j) {
    double variance = Q(j, j);
    for (int i = 0; i < M && variance == 0; ++i)
      variance = H(i, j) != 0 ? R(i, i) / H(i, j) / H(i, j) : 0;
    start(j, j) += variance > 0 ? variance : 1;
  }
  return settle(process, sensor, start, precision);
}

// Whether P and the slowest pole stay near where they are when the model is moved by its rounding.
// What rounding alone had made would move far. So does a very slow filter: hence a last resort.
template <int N, int M>
bool outlasts_rounding(const SteadyState<double, N, M>& steady, const Matrix<double, N>& F,
                       const Matrix<double, N>& Q, const Matrix<double, M, N>& H,
                       const Matrix<double, M>& R, double precision) {
  using Square = std::enable_if_t<(N > 0), DesignMatrix>;
  const auto decay = [](const Square& A, const Square& K, const Square& C) {
    double least = 1;
    const Square balanced = Balanced<Square>(A - Square(A * K) * C, C).stacked();
    const std::vector<double> poles = eigenvalue_magnitudes<Square>(balanced.topRows(N));
    for (const double pole : poles) least = lesser(least, 1 - pole);
    return poles.empty() ? 0 : least;
  };
  const auto near = [](double a, double b) { return magnitude(a - b) <= a / 4; };
  const double slowest =
      decay(converted<Square>(F), converted<Square>(steady.gain), converted<Square>(H));
  Jitter draw;
  for (int copy = 0; copy < 3; ++copy) {
    Matrix<double, N> A = F;
    Matrix<double, N> W = Q;
    Matrix<double, M, N> C = H;
    for (int i = 0; i < N * N; ++i) A(i) *= 1 + 8 * precision * draw();
    for (int i = 0; i < M * N; ++i) C(i) *= 1 + 8 * precision * draw();
    for (int i = 0; i < N; ++i) W(i, i) *= 1 + 8 * precision;
    const SteadyState<double, N, M> moved = solve_riccati(A, W, C, R, precision);
    if (!moved || slowest <= 0 ||
        !near(slowest,
              decay(converted<Square>(A), converted<Square>(moved.gain), converted<Square>(C))))
      return false;
    for (int i = 0; i < N; ++i) {
      if (Q(i, i) > 0 && !near(steady.predicted(i, i), moved.predicted(i, i))) return false;
    }
  }
  return true;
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
  using Square = std::enable_if_t<detail::check_model<T, n, Sensor>(), detail::DesignMatrix>;
  const Status status = detail::first_failure(process.status(), sensor.status());
  if (status != Status::ok) return {status};

  const Matrix<double, n> F = process.transition().template cast<double>();
  const Matrix<double, n> Q = process.noise().template cast<double>();
  const Matrix<double, m, n> H = sensor.observation().template cast<double>();
  const Matrix<double, m> R = sensor.noise().template cast<double>();
  constexpr auto precision = static_cast<double>(detail::epsilon<T>);
  const detail::Hidden hidden =
      detail::hidden_modes(detail::converted<Square>(F), detail::converted<Square>(Q),
                           detail::converted<Square>(H), precision);
  if (hidden == detail::Hidden::lasting_mode) return {};

  const auto steady = detail::solve_riccati(F, Q, H, R, precision);
  if (hidden == detail::Hidden::unclear &&
      !(steady && detail::outlasts_rounding(steady, F, Q, H, R, precision)))
    return {};
  if (!steady) return {steady.status};
  const SteadyState<T, n, m> out{Status::ok, steady.predicted.template cast<T>(),
                                 steady.updated.template cast<T>(), steady.gain.template cast<T>()};
  if (!detail::all_finite(out.predicted) || !detail::all_finite(out.gain)) return {};
  return out;
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
