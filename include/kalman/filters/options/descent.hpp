// Keeps an iterated update going downhill. Far from the optimum a Gauss-Newton step can overshoot
// and make things worse, again and again; such a step is halved.
#pragma once

#include <kalman/covariance/rounding.hpp>
#include <kalman/filters/estimate/statistics.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// How much of the way to go, from the last step that was taken to where its linearisation leads.
template <class T>
class Halving {
 public:
  // Whether a step may still be halved.
  bool is_judging() const { return halvings_ < most; }

  // Whether a step of this cost is worse than the last that was taken.
  bool has_overshot(T cost) const { return is_judging() && cost > cost_ + cost_ / 64 + T(1) / 64; }

  // Goes half as far, or with no pass to spare, not at all.
  void retreat(bool can_try_again) {
    share_ = can_try_again ? share_ / 2 : 0;
    halvings_ = can_try_again ? halvings_ + 1 : most;
  }

  void take(T cost, bool judging = true) {
    cost_ = cost;
    share_ = 1;
    halvings_ = judging ? 0 : most;
  }

  template <int N>
  Vector<T, N> between(const Vector<T, N>& taken, const Vector<T, N>& aim) const {
    return to_eigen<T>(
        view<N, 1>([&](int i, int) { return (1 - share_) * taken[i] + share_ * aim[i]; }));
  }

 private:
  static constexpr int most = 4;
  T cost_ = 0;
  T share_ = 1;
  int halvings_ = most;
};

// The costs of one reading. Each step is e = P g, with g = H' S^-1 y. So the prior's cost is g' e,
// and P need not be inverted.
template <class T, int N, int M>
class Descent {
  using With = Arithmetic<T, 1>;
  using Row = Scalars<T, 1, M>;

 public:
  // The step at which the next linearisation is to be drawn.
  Vector<T, N> step() const { return halving_.between(taken_e_, e_); }

  // Whether `linear`, drawn at step(), shows that to be worse than the last step that was taken.
  template <class Linearisation>
  bool has_overshot(const Linearisation& linear) const {
    return halving_.is_judging() && linear.status == Status::ok &&
           halving_.has_overshot(cost(linear));
  }

  void retreat(bool can_try_again) { halving_.retreat(can_try_again); }

  // Takes step(), and goes on to where the update by its linearisation leads.
  template <class Linearisation>
  void advance(const Linearisation& linear, const UpdateResult<T, M, N>& pass, bool judging) {
    R_ = factor_of<T>(linear.noise);
    const T here = cost(linear);
    taken_e_ = step();
    taken_g_ = halving_.between(taken_g_, g_);
    halving_.take(here, judging);
    e_ = correction_of(pass);

    const Factor<T, M> S = factor_of<T>(to_block(pass.covariance()));
    const Row w = scale_columns(forward_substitute(linear.residual, S.L),
                                [&](int j) { return reciprocal_or_zero(S.d(j)); });
    g_ = to_eigen<T>(transposed(product<With>(back_substitute(w, S.L), dense(linear.jacobian))));
  }

 private:
  // e' P^-1 e + r' R^-1 r, with the R of the last step that was taken. An exact component has no
  // finite cost, so with one there is nothing to compare.
  template <class Linearisation>
  T cost(const Linearisation& linear) const {
    if (is_exact(R_)) return 0;
    const Vector<T, N> e = step();
    const Vector<T, N> g = halving_.between(taken_g_, g_);
    const Row r = subtract_product<With>(linear.residual, transposed(view(e)),
                                         transposed(dense(linear.jacobian)));
    return sum_of<N>([&](int i) { return g[i] * e[i]; }) + squared_distance(r, R_);
  }

  Vector<T, N> e_ = Vector<T, N>::Zero(), g_ = e_, taken_e_ = e_, taken_g_ = e_;
  Factor<T, M> R_{};
  Halving<T> halving_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
