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

// What X adds up to if it is made at every step and carried on by A: the sum of A^k X A'^k. Empty
// unless the powers of A vanish.
template <class Square>
std::optional<Square> accumulated(Square A, Square X) {
  for (int round = 0; round < 64 && is_finite(A.sum() + X.sum()); ++round) {
    if (A.cwiseAbs().maxCoeff() < smallest<double>) return X;
    X += Square(A * X) * Square(A.transpose());
    A = A * A;
  }
  return std::nullopt;
}

// One step of the filter from P, as the change  A P A' - P + noise. In a slow filter the first two
// terms cancel, so it is summed from E = A - I, which then is small.
template <class Square>
struct RiccatiStep {
  Square A;
  Square change;
  Square rounding;  // of the change's diagonal

  RiccatiStep(const Square& P, const Square& F, const Square& FKH, const Square& noise)
      : A(F - FKH), rounding(Square::Zero(P.rows(), P.rows())) {
    Square E = F;
    for (Eigen::Index i = 0; i < P.rows(); ++i) E(i, i) -= 1;
    E -= FKH;
    const Square EP = E * P;
    change = EP * Square(E.transpose());
    change += EP + EP.transpose() + noise;
    for (Eigen::Index i = 0; i < P.rows(); ++i) {
      double moved = 0;
      for (Eigen::Index j = 0; j < P.rows(); ++j) moved += magnitude(E(i, j)) * std::sqrt(P(j, j));
      rounding(i, i) = epsilon<double> * (moved * (moved + 2 * std::sqrt(P(i, i))) + noise(i, i));
    }
  }
};

// Whether the filter is stable, and a step keeps half the digits of a double, or four of a float
// model's. A slow filter adds up many such changes, with their rounding, and that sum must keep
// three. A variance that should be 0 is left with the rounding of the others that F adds to it, or
// of its start.
template <class Square>
bool solves_riccati(const Square& P, const RiccatiStep<Square>& step, const Square& F,
                    const Square& start, double precision) {
  const double tolerance = greater(root_epsilon<double>, 1024 * precision);
  const Eigen::Index n = P.rows();
  Square sd = Square::Zero(n, 1);
  for (Eigen::Index i = 0; i < n; ++i) {
    double rounded = start(i, i);
    for (Eigen::Index j = 0; j < n; ++j) rounded += F(i, j) * P(j, j) * F(i, j);
    sd(i) = std::sqrt(P(i, i) + 256 * precision / tolerance * rounded);
  }
  for (Eigen::Index i = 0; i < P.size(); ++i) {
    if (magnitude(step.change(i)) > tolerance * sd(i % n) * sd(i / n)) return false;
  }
  const std::optional<Square> drift = accumulated(step.A, step.change);
  const std::optional<Square> doubt = accumulated(step.A, step.rounding);
  if (!drift || !doubt) return false;
  for (Eigen::Index i = 0; i < n; ++i) {
    if (magnitude((*drift)(i, i)) + (*doubt)(i, i) > 1e-3 * sd(i) * sd(i)) return false;
  }
  return true;
}

// Q without the negative eigenvalues that rounding has given its correlations. A slow filter would
// add them up to a negative variance.
template <class Square>
Square without_negative_part(Square Q) {
  const Eigen::Index n = Q.rows();
  const auto unit = [&](Eigen::Index i) { return std::sqrt(Q(i, i)); };
  Square correlations = Q;
  for (Eigen::Index i = 0; i < Q.size(); ++i)
    correlations(i) *= reciprocal_or_zero(unit(i % n) * unit(i / n));
  // Of a symmetric matrix, the Schur form is diagonal.
  const Eigen::RealSchur<Square> schur(correlations);
  Square part = Square::Zero(n, n);
  for (Eigen::Index k = 0; k < n && schur.info() == Eigen::Success; ++k) {
    const double eigenvalue = schur.matrixT()(k, k);
    if (eigenvalue >= -rounding_of<double>(static_cast<int>(n))) continue;
    const auto entry = [&](Eigen::Index i) { return unit(i) * schur.matrixU()(i, k); };
    for (Eigen::Index i = 0; i < Q.size(); ++i) part(i) += entry(i % n) * entry(i / n) * eigenvalue;
  }
  Q -= part;
  return Q;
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

    const auto now = converted<Square>(P);
    const Square FK = F * converted<Square>(result.gain());
    Square noise = Square(FK * converted<Square>(sensor.noise())) * Square(FK.transpose());
    noise += converted<Square>(process.noise());
    const RiccatiStep<Square> step(now, F, FK * H, noise);
    if (pass >= 2 && solves_riccati(now, step, F, start, precision))
      return {Status::ok, P, filter.covariance(), result.gain()};

    const auto S = factor_of<double>(to_block(result.covariance()));
    const auto U =
        forward_substitute(copy_as<Block<double, N, M>>(transposed(terms_of(sensor).H)), S.L);
    const auto G = product<Arithmetic<double>>(
        scale_columns(U, [&](int j) { return reciprocal_or_zero(S.d(j)); }), transposed(U));
    const auto change = change_by_doubling<Square>(
        now, step.A, converted<Square>(to_eigen<double>(G)), step.change, rounds);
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
  const auto given_Q =
      detail::converted<Square>(Matrix<double, n>(process.noise().template cast<double>()));
  const auto Q = detail::converted<Matrix<double, n>>(detail::without_negative_part(given_Q));
  const Matrix<double, m, n> H = sensor.observation().template cast<double>();
  const Matrix<double, m> R = sensor.noise().template cast<double>();
  constexpr auto precision = static_cast<double>(detail::epsilon<T>);
  const detail::Hidden hidden = detail::hidden_modes(detail::converted<Square>(F), given_Q,
                                                     detail::converted<Square>(H), precision);
  // Noise near the rounding of a float Q may still be real, and a solution in double can show that.
  // Nothing brings back a mode that no reading sees.
  if (hidden == detail::Hidden::lasting_mode &&
      (std::is_same_v<T, double> ||
       detail::hidden_from(detail::converted<Square>(F), detail::converted<Square>(H), precision,
                           false) == hidden))
    return {};

  const auto steady = detail::solve_riccati(F, Q, H, R, precision);
  if (hidden != detail::Hidden::nothing &&
      !(steady && detail::outlasts_rounding(steady, F, Q, H, R, precision)))
    return {};
  if (!steady) return {steady.status};
  SteadyState<T, n, m> out{Status::ok, steady.predicted.template cast<T>(),
                           steady.updated.template cast<T>(), steady.gain.template cast<T>()};
  if (!detail::all_finite(out.predicted) || !detail::all_finite(out.gain)) return {};
  return out;
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
