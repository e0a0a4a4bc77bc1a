// One step of the Rauch-Tung-Striebel smoother, on factors.
//
// The next state is a reading of this one with H = F and R = Q. With the predicted covariance as
// L D L', that update's gain is J = V L^-1. So with w = L^-1 (next - predicted),
//
//   x = filtered + V mean(w),    P = given_next + V covariance(w) V'.
//
// The way back undoes F. Where F shrinks a direction that no noise refills, it would blow up
// rounding error; so what the later readings say of a component of w counts only above rounding.
#pragma once

#include <kalman/covariance/factored.hpp>
#include <kalman/models/space.hpp>

namespace kalman::detail {

// What a prediction leaves for the way back.
template <class In>
struct Link {
  using T = typename In::Scalar;
  using Point = typename In::Point;
  static constexpr int n = In::dof;

  Point filtered;
  Point predicted;
  std::uint8_t order[std::size_t{n}];  // the states, in the order of w
  Factor<T, n> spread;                 // the predicted covariance, in that order
  Block<T, n, n> V;
  Factor<T, n> given_next;

  // Directions in which the predicted covariance is singular say nothing and are left out, and so
  // are those too narrow for the state's numbers to resolve.
  Link(const Point& x, const Factor<T, n>& P, const Point& next, const Block<T, n, n>& FL,
       const Factor<T, n>& Q)
      : filtered(x), predicted(next) {
    const Tangent<In> sizes = In::sizes(predicted);
    const auto floor = [&](int i) {
      return (2 * epsilon<T> * sizes[order[i]]) * (2 * epsilon<T> * sizes[order[i]]);
    };
    const bool reordered =
        choose_order(weighted_squares(FL, P.d), weighted_squares(Q.L, Q.d), sizes);
    const auto update = condition(
        P, in_order(FL), reordered ? add_columns(Factor<T, n>{}, in_order(Q.L), Q.d) : Q, floor);
    spread = {copy_as<Block<T, n, n>>(update.factor.L), update.factor.d};
    V = update.V;
    given_next = update.posterior;
  }

  // Takes the smoothed x and P of the next step back to this one.
  bool step_back(Point& x, FactoredCovariance<T, n>& P) const {
    const Tangent<In> surprise = In::minus(x, predicted);
    const Tangent<In> sizes = In::sizes(x);
    const Tangent<In> smoothed = P.variances();
    const auto foreseen = weighted_squares(spread.L, spread.d);

    Scalars<T, n> w;
    Block<T, n, n> W = in_order(P.factor().L);  // w has covariance W D W', with the D of P
    Scalars<T, n> blur;                         // the rounding of w
    Scalars<T, n> reach;  // the predicted deviation of w if none of its terms cancelled
    for (int i = 0; i < n; ++i) {
      w(i) = surprise[order[i]];
      blur(i) = 4 * epsilon<T> * (sizes[order[i]] + std::sqrt(smoothed[order[i]]));
      reach(i) = std::sqrt(foreseen(i));
      for (int k = 0; k < i; ++k) {
        const T l = spread.L(i, k);
        w(i) -= l * w(k);
        for (int j = 0; j < n; ++j) W(i, j) -= l * W(k, j);
        blur(i) += magnitude(l) * blur(k);
        reach(i) += magnitude(l) * reach(k);
      }
    }

    const auto variances = weighted_squares(W, P.factor().d);
    Scalars<T, n> as_predicted{};
    for (int i = 0; i < n; ++i) {
      if (magnitude(w(i)) <= blur(i)) w(i) = 0;
      // A narrow component whose variance the readings have not lowered keeps the predicted one.
      const T d = spread.d(i);
      const T error = rounding<T, n> * reach(i) * std::sqrt(d);
      if (error <= root_epsilon<T> * d || variances(i) < d - error) continue;
      for (int j = 0; j < n; ++j) W(i, j) = 0;
      as_predicted(i) = d;
    }

    x = In::plus(filtered, to_eigen<T>(product<Arithmetic<T>>(V, w)));
    // A sum of covariances, so no variance can turn negative.
    return P.predict(AlongFactor<T, n, n>{product<Arithmetic<T>>(V, W)},
                     add_columns(given_next, V, as_predicted), checksum<In>(x));
  }

 private:
  // A state whose deviation is a few digits of its value goes after those that are better resolved,
  // which may say the same with less rounding. Returns whether any state has moved.
  template <class Variances>
  bool choose_order(const Variances& carried, const Variances& added, const Tangent<In>& sizes) {
    T coarseness[std::size_t{n}];
    bool reordered = false;
    for (int i = 0; i < n; ++i) {
      const T ratio = sizes[i] * reciprocal_or_zero(std::sqrt(carried(i) + added(i)));
      coarseness[i] = greater(ratio, T(64));
      int place = i;
      for (; place > 0 && coarseness[order[place - 1]] > coarseness[i]; --place)
        order[place] = order[place - 1];
      order[place] = static_cast<std::uint8_t>(i);
      reordered |= place != i;
    }
    return reordered;
  }

  Block<T, n, n> in_order(const Block<T, n, n>& rows) const {
    return copy_as<Block<T, n, n>>(view<n, n>([&](int i, int j) { return rows(order[i], j); }));
  }
};

}  // namespace kalman::detail
