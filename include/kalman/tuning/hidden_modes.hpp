// Whether a model has a steady filter at all. It has none if a mode that no reading reveals fails
// to decay, or if a mode that no noise reaches neither grows nor decays.
//
// Riccati's equation cannot tell: rounding gives such a mode a little gain or decay, and so a
// solution. Nor can the filter's poles, which are as close to 1 in a slow filter that is sound.
#pragma once

#include <kalman/tuning/staircase.hpp>

#include <kalman/core/hide_macros.hpp>

#include <Eigen/Eigenvalues>

namespace KALMAN_NAMESPACE::detail {

// The magnitudes of A's eigenvalues, from the blocks of its Schur form. Empty if that fails.
template <class Square>
std::vector<double> eigenvalue_magnitudes(const Square& A) {
  const Eigen::RealSchur<Square> schur(A, false);
  std::vector<double> out;
  if (schur.info() != Eigen::Success) return out;
  const Square& T = schur.matrixT();
  for (Eigen::Index i = 0; i < T.rows(); ++i) {
    if (i + 1 < T.rows() && T(i + 1, i) != 0) {
      out.insert(out.end(), 2, std::sqrt(T(i, i) * T(i + 1, i + 1) - T(i, i + 1) * T(i + 1, i)));
      ++i;
    } else {
      out.push_back(magnitude(T(i, i)));
    }
  }
  return out;
}

// In order of precedence.
enum class Hidden { nothing, unclear, lasting_mode };

// Whether H misses a mode of F that lies on the unit circle, to within what rounding moves it by,
// or else outside it unless `may_grow`.
template <class Square>
Hidden hidden_from(const Square& F, const Square& H, double precision, bool may_grow) {
  const Balanced<Square> units(F, H);
  const Staircase<Square> stairs(with_rounding(units, precision, Doubt::likely));
  if (stairs.rank() == F.rows()) return Hidden::nothing;
  if (!stairs.clear()) return Hidden::unclear;

  // A mode that stands on F's diagonal is good to its last digits.
  const auto is_stated = [&](double mode) {
    for (Eigen::Index i = 0; i < F.rows(); ++i) {
      if (units.alone(i) && magnitude(magnitude(F(i, i)) - mode) <= 4 * epsilon<double>)
        return true;
    }
    return false;
  };
  std::array<std::vector<double>, Staircase<Square>::copies> modes;
  for (std::size_t k = 0; k < modes.size(); ++k) {
    modes[k] = eigenvalue_magnitudes(stairs.blind_transition(k));
    if (modes[k].empty()) return Hidden::unclear;
  }
  Hidden found = Hidden::nothing;
  for (const double mode : modes[0]) {
    if (mode > 1 && !may_grow) return Hidden::lasting_mode;
    double moved = 0;
    for (const std::vector<double>& copy : modes) {
      double nearest = largest<double>;
      for (const double other : copy) nearest = lesser(nearest, magnitude(other - mode));
      moved = greater(moved, nearest);
    }
    const double least = 2 * precision + 4 * epsilon<double>;
    const double gap = magnitude(mode - 1);
    if (gap > least + (is_stated(mode) ? 0 : 2 * moved + 8 * least)) continue;
    // Far from the circle, a copy that reaches it has only lost its way.
    if (gap < 0.01) return Hidden::lasting_mode;
    found = Hidden::unclear;
  }
  return found;
}

// `precision` is the epsilon of the type that the model was given in.
template <class Square>
Hidden hidden_modes(const Square& F, const Square& Q, const Square& H, double precision) {
  // The modes that Q does not reach are those that it would not reveal of F'.
  return greater(hidden_from(F, H, precision, false),
                 hidden_from<Square>(F.transpose(), Q, precision, true));
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
