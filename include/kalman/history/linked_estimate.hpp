// A step's estimate as the smoother keeps it.
//
// The way back needs the whole step from the prediction to the smoothed state, and the link has the
// sum of its parts: each update's correction, and then the smoother's. On a curved manifold steps
// do not add, so the link is told what the sum lacks.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/history/link.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class In, int Axes>
struct LinkedEstimate : Estimate<In, LinkedCovariance<typename In::Scalar, In::dof>, Axes> {
  using T = typename In::Scalar;
  using Point = typename In::Point;

  // Where the parts are added up from: the prediction, or where x has been put since.
  struct Origin {
    Point x;
    IndexSet<In::dof> thin;  // of P there
  };
  std::conditional_t<In::curved, Origin, Absent> origin;

  void restart_sum() {
    if constexpr (In::curved) origin = {this->x, thin_pivots(this->P.factor(), root_epsilon<T>)};
  }

  // Whether the way back keeps its gain when an iterated update carries P over to the new x. If
  // not, the link is carried over too.
  bool keeps_gain() const { return origin.thin.empty(); }

  // After an update that began at `before`.
  void note_update([[maybe_unused]] const Point& before, [[maybe_unused]] bool iterated) {
    if constexpr (In::curved) {
      this->P.add_correction(lack_of_sum(before, this->x, In::minus(this->x, before)), origin.thin);
      if (iterated && !keeps_gain()) restart_sum();
    }
  }

  // From this step's smoothed u to the last step's.
  void step_back(Smoothed<T, In::dof>& u) const {
    if constexpr (In::curved) {
      const auto& L = this->P.factor().L;
      const Tangent<In> step = to_eigen<T>(product<Arithmetic<T>>(L, u.mean));
      const Tangent<In> lack = lack_of_sum(this->x, In::plus(this->x, step), step);
      const auto more = along_columns(lack, this->P.factor(), origin.thin);
      for (int i = 0; i < In::dof; ++i) u.mean(i, 0) += more(i, 0);
    }
    this->P.step_back(u);
  }

 private:
  // (to - origin) - (from - origin) - step. Its rounding is left out, since it would be large
  // beside a variance that has died away.
  Tangent<In> lack_of_sum(const Point& from, const Point& to, const Tangent<In>& step) const {
    Tangent<In> lack = In::minus(to, origin.x) - In::minus(from, origin.x) - step;
    const Tangent<In> sizes = In::sizes(origin.x) + In::sizes(from) + In::sizes(to);
    for (int i = 0; i < In::dof; ++i) {
      if (magnitude(lack[i]) <= 4 * epsilon<T> * sizes[i]) lack[i] = 0;
    }
    return lack;
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
