// Where a function takes the sigma points, as steps from its value at the centre.
//
// A point more than half a turn away would be taken for one on the other side. So where an angle is
// that uncertain, in the state or in the image, the pair of points moves closer in. Its bend is not
// scaled up to the full distance, since a function of an angle is bounded. Beyond a deviation of a
// radian that is not enough, and wide_transform.hpp goes on from these points.
#pragma once

#include <kalman/core/update_result.hpp>
#include <kalman/kernels/factor.hpp>
#include <kalman/kernels/index_set.hpp>
#include <kalman/spaces/vector.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class In, class Out, class Function>
class SigmaImages {
  using T = typename In::Scalar;
  static constexpr int n = In::dof;
  static constexpr T most_turn = 2;
  static constexpr T probe =
      T(1) / (sizeof(T) == 4 ? 1 << 8 : 1 << 20);  // as short as rounding allows

 public:
  // The images of x + reach L_j and of x - reach L_j.
  struct Pair {
    Tangent<Out> ahead;
    Tangent<Out> behind;
    T reach;
  };

  SigmaImages(const Function& f, const typename In::Point& x, const Factor<T, n>& P,
              const typename Out::Point& centre, const Presence<Out::dof>& present, T distance)
      : f_(f), x_(x), L_(P.L), centre_(centre), present_(present) {
    // All the roots first, so that no call of the model waits for one.
    for (int j = 0; j < n; ++j) {
      const T reach = P.d(j) < smallest<T> ? 0 : distance * std::sqrt(P.d(j));
      const T turn = In::turn(step(j, reach));
      pairs_[j].reach = pulled_in(reach, turn);
      if constexpr (In::wraps) turns_ += turn * turn;
    }
    for (int j = 0; j < n; ++j) measure(j, pairs_[j].reach);
    if constexpr (Out::wraps) {
      if (KALMAN_RARELY(may_have_wrapped())) pull_in_by_image();
    }
  }

  const Pair& operator[](int j) const { return pairs_[j]; }

  // False if no angle of the state or the image has a deviation beyond a radian.
  bool may_be_wide(T distance_squared) const {
    T image_turns = 0;
    for (int j = 0; j < n && Out::wraps; ++j) {
      if (pairs_[j].reach == 0) continue;
      const T turn = greater(Out::turn(pairs_[j].ahead), Out::turn(pairs_[j].behind));
      image_turns += turn * turn;
    }
    return greater(turns_, image_turns) > distance_squared || !by_image_.empty();
  }

  bool pulled_in_by_image(int j) const { return by_image_.has(j); }

  // The image of any step, as a step from centre + offset.
  Tangent<Out> image_beside(const Tangent<In>& step, const Tangent<Out>& offset) const {
    return image_from(Out::beside(centre_, offset), step);
  }

 private:
  static T pulled_in(T reach, T turn) {
    return turn > most_turn ? reach * (most_turn / turn) : reach;
  }

  Tangent<In> step(int j, T reach) const {
    Tangent<In> out;
    for (int i = 0; i < n; ++i) out.data()[i] = L_(i, j) * reach;
    return out;
  }

  Tangent<Out> image_from(const typename Out::Point& origin, const Tangent<In>& step) const {
    Tangent<Out> y = Out::minus(f_(In::beside(x_, step)), origin);
    repeat<Out::dof>([&](int i) { y.data()[i] = present_[i] ? y.data()[i] : 0; });
    return y;
  }

  // The model is inlined once, here.
  void set_image(Tangent<Out>& out, const Tangent<In>& step) const {
    fused([this, &out, &step] {
      const Tangent<Out> y = image_from(centre_, step);
      repeat<Out::dof>([&](int i) { out.data()[i] = y.data()[i]; });
    });
  }

  Tangent<Out> image(const Tangent<In>& step) const {
    Tangent<Out> y;
    set_image(y, step);
    return y;
  }

  void measure(int j, T reach) {
    pairs_[j].reach = reach;
    if (reach == 0) return;
    const Tangent<In> ahead = step(j, reach);
    const Tangent<In> behind = step(j, -reach);
    set_image(pairs_[j].ahead, ahead);
    set_image(pairs_[j].behind, behind);
  }

  // No image has wrapped if all turn little, and one short probe along a mix of the directions
  // turns as they say it should. The weights are unequal, so that whole turns do not cancel.
  bool may_have_wrapped() const {
    Tangent<In> mix = Tangent<In>::Zero();
    Tangent<Out> expected = Tangent<Out>::Zero();
    for (int j = 0; j < n; ++j) {
      const auto& [ahead, behind, reach] = pairs_[j];
      if (reach == 0) continue;
      if (greater(Out::turn(ahead), Out::turn(behind)) > most_turn / 4) return true;
      const T weight = 1 / (1 + static_cast<T>(j) / (pi<T> * n));
      for (int i = 0; i < n; ++i) mix.data()[i] += L_(i, j) * (weight * reach * probe);
      for (int i = 0; i < Out::dof; ++i) expected.data()[i] += weight * (ahead[i] - behind[i]) / 2;
    }
    const Tangent<Out> found = image(mix);
    for (int i = 0; i < Out::dof; ++i) expected.data()[i] -= found[i] / probe;
    return Out::turn(expected) > T(0.02);
  }

  KALMAN_COLD void pull_in_by_image() {
    for (int j = 0; j < n; ++j) {
      // After a vague prior even the probe may have wrapped, and shown only a part of the turn. Two
      // of unrelated lengths do not both come round to nothing.
      for (int pass = 0; pass < 4 && pairs_[j].reach > 0; ++pass) {
        const T reach = pairs_[j].reach;
        T turn = 0;
        for (const T part : {probe, T(0.618034) * probe})
          turn = greater(turn, Out::turn(image(step(j, reach * part))) / part);
        if (!(turn > (pass == 0 ? most_turn : T(1.25) * most_turn))) break;
        measure(j, pulled_in(reach, turn));
        by_image_.add(j);
      }
    }
  }

  const Function& f_;
  const typename In::Point& x_;
  const Block<T, n, n>& L_;
  const typename Out::Point& centre_;
  const Presence<Out::dof>& present_;
  Pair pairs_[std::size_t{n}];
  T turns_ = 0;  // the sum of their squares, at the full distance
  IndexSet<n> by_image_{};
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
