// Can the readings, in time, fix every state?
//
//   auto seen = kalman::observability(motion, gps);
//   if (!seen) look_at(seen.blind.col(0));
//
// For a nonlinear model, make linear ones of `kalman::jacobian` at a typical state.
#pragma once

#include <kalman/models/linear.hpp>
#include <kalman/tuning/staircase.hpp>
#include <kalman/tuning/whole_models.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// Which directions of the state the readings reveal.
template <class Scalar, int States>
struct Observability {
  /// `singular` if rounding leaves the rank open: `rank` and `blind` are then only the likeliest
  /// answer. Otherwise the verdict on the models.
  Status status = Status::ok;
  int rank = 0;  ///< How many independent directions are observable.
  /// The first `States - rank` columns are unit vectors that span what no reading ever reveals.
  Matrix<Scalar, States> blind = Matrix<Scalar, States>::Zero();

  /// Whether the rank is full.
  explicit operator bool() const { return rank == States; }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class Square>
struct BlindDirections {
  Square columns;
  bool clear;
};

template <class Square>
Square with_unit_columns(Square A) {
  for (Eigen::Index j = 0; j < A.cols(); ++j) {
    A.col(j) /= A.col(j).cwiseAbs().maxCoeff();
    A.col(j) /= A.col(j).norm();
  }
  return A;
}

// The rank is clear if it is the same however far the entries are doubted.
template <class Square>
BlindDirections<Square> blind_directions(const Square& F, const Square& H, double precision) {
  const Balanced<Square> units(F, H);
  const bool exact = is_whole(F) && is_whole(H);
  const auto under = [&](Doubt doubt) {
    return Staircase<Square>(exact ? with_rounding(units, epsilon<double>, Doubt::least)
                                   : with_rounding(units, precision, doubt));
  };
  const Staircase<Square> stairs = under(Doubt::likely);
  const auto agrees = [&](Doubt doubt) { return exact || under(doubt).rank() == stairs.rank(); };
  if (exact && !stairs.clear()) {
    if (const auto blind = exact_blind_directions(F, H)) return {with_unit_columns(*blind), true};
  }

  Square blind = stairs.blind();
  for (Eigen::Index i = 0; i < blind.size(); ++i)
    blind(i) = std::ldexp(blind(i), units.exponent(i % blind.rows()));
  return {with_unit_columns(blind), stairs.clear() && agrees(Doubt::least) && agrees(Doubt::most)};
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
  const auto [blind, clear] = detail::blind_directions(
      detail::converted<Square>(process.transition()),
      detail::converted<Square>(sensor.observation()), static_cast<double>(detail::epsilon<T>));
  out.status = detail::require(clear, Status::singular);
  out.rank = n - static_cast<int>(blind.cols());
  for (Eigen::Index i = 0; i < blind.size(); ++i) out.blind(i) = static_cast<T>(blind(i));
  return out;
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
