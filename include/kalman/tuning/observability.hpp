// Can the readings, in time, fix every state?
//
//   auto seen = kalman::observability(motion, gps);
//   if (!seen) look_at(seen.blind.col(0));
//
// For a nonlinear model, make linear ones of `kalman::jacobian` at a typical state. The test uses
// powers of F, which can no longer tell modes apart when one reading must separate some twenty.
#pragma once

#include <kalman/models/design_matrix.hpp>
#include <kalman/models/linear.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// Which directions of the state the readings reveal.
template <class Scalar, int States>
struct Observability {
  Status status = Status::ok;  ///< The verdict on the models.
  int rank = 0;                ///< How many independent directions are observable.
  /// The first `States - rank` columns are unit vectors that span what no reading ever reveals.
  Matrix<Scalar, States> blind = Matrix<Scalar, States>::Zero();

  /// Whether every state is observable.
  explicit operator bool() const { return rank == States; }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// The null space of [H; H E; H E^2; ...] with E = F - I. That is the null space of the usual powers
// of F, whose rows would all look alike after a short step.
template <class Square>
Square blind_directions(const Square& F, const Square& H, double rounding) {
  const Eigen::Index n = F.rows();
  const Eigen::Index m = H.rows();
  const Square E = F - Square::Identity(n, n);
  const Square E_sizes = E.cwiseAbs();

  // The diagonal of F was rounded next to 1, so after a short step E has fewer digits than F.
  double rate = 0;
  for (Eigen::Index i = 0; i < n; ++i) {
    for (Eigen::Index j = 0; j <= i; ++j)
      rate = greater(rate, std::sqrt(E_sizes(i, j) * E_sizes(j, i)));
  }
  const double tolerance =
      rate > 0 ? rounding / lesser(greater(rate, std::sqrt(rounding)), 1.0) : rounding;

  const auto scaled = [](double size) { return size > 0 ? 1 / size : 1.0; };
  Square stack(n * m, n);
  Square rows = H;
  for (Eigen::Index k = 0; k < n; ++k) {
    for (Eigen::Index i = 0; i < m; ++i) rows.row(i) *= scaled(rows.row(i).cwiseAbs().maxCoeff());
    stack.middleRows(k * m, m) = rows;
    // What cancels to rounding is zero, and must not be scaled up below.
    const Square bound = Square(rows.cwiseAbs()) * E_sizes;
    rows = rows * E;
    for (Eigen::Index i = 0; i < rows.size(); ++i) {
      if (magnitude(rows(i)) <= tolerance * bound(i)) rows(i) = 0;
    }
  }

  // Balance rows and columns, which takes the units of states and readings out of the rank.
  Square units = Square::Ones(n, 1);
  for (int sweep = 0; sweep < 50; ++sweep) {
    for (Eigen::Index j = 0; j < n; ++j) {
      const double scale = scaled(stack.col(j).cwiseAbs().sum());
      stack.col(j) *= scale;
      units(j) *= scale;
    }
    for (Eigen::Index i = 0; i < n * m; ++i) stack.row(i) *= scaled(stack.row(i).cwiseAbs().sum());
  }
  Eigen::FullPivLU<Square> lu(stack);
  lu.setThreshold(tolerance);
  if (lu.rank() == n) return Square(n, 0);
  Square blind = lu.kernel();
  for (Eigen::Index j = 0; j < blind.cols(); ++j)
    blind.col(j) = blind.col(j).cwiseProduct(units.col(0)).normalized();
  return blind;
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// The observability of a linear process through a linear sensor.
template <class Process, class Sensor>
Observability<typename Process::Scalar, Process::states> observability(const Process& process,
                                                                       const Sensor& sensor) {
  using T = typename Process::Scalar;
  static constexpr int n = Process::states;
  using Square = std::enable_if_t<detail::check_model<T, n, Sensor>(), detail::DesignMatrix>;
  Observability<T, n> out{detail::first_failure(process.status(), sensor.status())};
  if (out.status != Status::ok) return out;
  const Square blind = detail::blind_directions(detail::converted<Square>(process.transition()),
                                                detail::converted<Square>(sensor.observation()),
                                                static_cast<double>(8 * detail::rounding<T, n>));
  out.rank = n - static_cast<int>(blind.cols());
  for (Eigen::Index i = 0; i < blind.size(); ++i) out.blind(i) = static_cast<T>(blind(i));
  return out;
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
