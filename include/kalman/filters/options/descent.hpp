// Keeps an iterated update going downhill. Far from the optimum a Gauss-Newton step can overshoot
// and make things worse, again and again; such a step is halved.
//
// Each step is e = P g, with g = H' S^-1 y. So the prior's cost is g' e, and P need not be
// inverted.
#pragma once

#include <kalman/filters/judge.hpp>
#include <kalman/kernels/semidefinite.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T, int N, int M>
class Descent {
  using With = Arithmetic<T, 1>;
  using Row = Scalars<T, 1, M>;

 public:
  // The step at which the next line is to be drawn.
  const Vector<T, N>& step() const { return e_; }

  // Whether `line`, drawn at step(), shows that to be worse than the last step that was taken.
  template <class Line>
  bool has_overshot(const Line& line) const {
    return halvings_ < 4 && line.status == Status::ok &&
           cost(line) > cost_ + cost_ / 64 + T(1) / 64;
  }

  void halve() {
    for (int i = 0; i < N; ++i) {
      e_[i] = (e_[i] + taken_e_[i]) / 2;
      g_[i] = (g_[i] + taken_g_[i]) / 2;
    }
    ++halvings_;
  }

  void go_back() {
    e_ = taken_e_;
    g_ = taken_g_;
    halvings_ = 4;
  }

  // Takes step(), and goes on to where the update by its line leads.
  template <class Line>
  void advance(const Line& line, const UpdateResult<T, M, N>& pass, bool judging) {
    R_ = factor_of<T>(line.noise);
    cost_ = cost(line);
    halvings_ = judging ? 0 : 4;
    taken_e_ = e_;
    taken_g_ = g_;
    e_ = correction_of(pass);

    const Factor<T, M> S = factor_of<T>(to_block(pass.covariance()));
    const Row w = scale_columns(forward_substitute(line.residual, S.L),
                                [&](int j) { return reciprocal_or_zero(S.d(j)); });
    g_ = to_eigen<T>(transposed(product<With>(back_substitute(w, S.L), dense(line.slope))));
  }

 private:
  // e' P^-1 e + r' R^-1 r, with the R of the last step that was taken. An exact component has no
  // finite cost, so with one there is nothing to compare.
  template <class Line>
  T cost(const Line& line) const {
    const Row r =
        subtract_product<With>(line.residual, transposed(view(e_)), transposed(dense(line.slope)));
    const Row w = forward_substitute(r, R_.L);
    T sum = 0;
    for (int i = 0; i < N; ++i) sum += g_[i] * e_[i];
    for (int j = 0; j < M; ++j) {
      if (R_.d(j) == 0) return 0;
      sum += w(0, j) / R_.d(j) * w(0, j);
    }
    return sum;
  }

  Vector<T, N> e_ = Vector<T, N>::Zero(), g_ = e_, taken_e_ = e_, taken_g_ = e_;
  Factor<T, M> R_{};
  T cost_ = 0;
  int halvings_ = 4;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
