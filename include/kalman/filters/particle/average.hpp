// The weighted mean of points that need not be vectors: the point from which the steps to them sum
// to zero. Angles have many such points, and theirs is the one with the least variance.
//
// The points are given as `steps(centre, visit)`, which calls visit(weight, step from the centre)
// for each. Sums are in double, since a million floats do not add up.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/kernels/block.hpp>
#include <kalman/spaces/space.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Weighted sums of steps d from a centre, and of d d' + R as a lower triangle.
template <int N, bool Wraps>
struct Moments {
  double weight = 0;
  Scalars<double, N> first{};
  Scalars<double, N, N> second{};
  Scalars<double, N> widest{};  // the largest |d|, if steps may wrap

  template <class T, class Step, class Covariance>
  void add(T given_weight, const Step& d, const Covariance& R) {
    const auto w = static_cast<double>(given_weight);
    weight += w;
    repeat<N, !is_large<N>>([&](int j) {
      const double weighted = w * static_cast<double>(d(0, j));
      first(j) += weighted;
      if constexpr (Wraps) widest(j) = greater(widest(j), static_cast<double>(magnitude(d(0, j))));
      repeat<N, !is_large<N>>([&](int i) {
        if (i < j) return;
        second(i, j) += weighted * static_cast<double>(d(0, i));
        if constexpr (!is_absent<Covariance>) second(i, j) += w * static_cast<double>(R(i, j));
      });
    });
  }

  template <class T>
  Vector<T, N> mean() const {
    return to_eigen<T>(view<N, 1>([&](int i, int) { return static_cast<T>(first(i) / weight); }));
  }

  // Whether the mean step is nothing beside the spread, or beside the rounding of these sizes.
  template <class T>
  bool is_centred(const Vector<T, N>& sizes) const {
    for (int i = 0; i < N; ++i) {
      const auto unresolved = static_cast<double>(4 * epsilon<T> * sizes[i]);
      if (magnitude(first(i)) > 1e-6 * std::sqrt(second(i, i) * weight) + unresolved * weight)
        return false;
    }
    return true;
  }

  // Whether these rows, which are one angle or rotation, stay within a quarter of a turn. The
  // steps then lie in one half of the circle or sphere, and have one mean there.
  bool is_narrow(int row, int rows, double period) const {
    double square = 0;
    for (int i = row; i < row + rows; ++i) square += widest(i) * widest(i);
    return 16 * square <= period * period;
  }

  template <class T>
  Matrix<T, N> covariance() const {
    return matrix_of<T, N>([&](int i, int j) {
      return static_cast<T>((second(i, j) - first(i) / weight * first(j)) / weight);
    });
  }

  // Nothing is subtracted here, so no variance rounds below zero.
  template <class T>
  Matrix<T, N> about_centre() const {
    return matrix_of<T, N>([&](int i, int j) { return static_cast<T>(second(i, j) / weight); });
  }
};

template <class S, bool Wraps = S::wraps, class Steps>
Moments<S::dof, Wraps> moments_about(const typename S::Point& centre, const Steps& steps) {
  Moments<S::dof, Wraps> sums;
  steps(centre, [&](auto weight, const auto& step) { sums.add(weight, step, Absent()); });
  return sums;
}

// The mean with the least variance, of angles u from -1/2 to 1/2 of a turn. `angles(visit)` calls
// visit(weight, u) for each.
//
// Cut the circle somewhere, and add a turn to the angles below the cut. If those have the share w
// of the weight and s of the mean m, the mean becomes m + w and the variance grows by
// 2 s + w - (m + w)^2 + m^2. A histogram gives that for the cuts between its bins, with no sorting
// or memory. It is concave in w, so no cut within a bin beats both its ends and the cut that moves
// all of the bin's weight from its least angle. Only the bins for which that is better are opened.
template <class Angles>
class CircleMean {
 public:
  explicit CircleMean(const Angles& angles) : angles_(angles) { search(-0.5, 0.5, {}); }

  double turns() const { return (all_.sum + best_.weight) / all_.weight; }

 private:
  static constexpr int bins = 64;
  // Of a variance, in square turns. Bins of this width stay shut, so the search is at most 7 deep.
  static constexpr double resolution = 1e-12;

  struct Sums {
    double weight = 0;
    double sum = 0;
    Sums operator+(const Sums& other) const { return {weight + other.weight, sum + other.sum}; }
  };
  struct Bin {
    Sums sums;
    double least = 1;
    double most = -1;
  };

  double cost(const Sums& below) const {
    const double mean = (all_.sum + below.weight) / all_.weight;
    return (2 * below.sum + below.weight) / all_.weight - mean * mean;
  }

  KALMAN_NOINLINE void search(double low, double high, Sums below) {
    Bin histogram[bins];
    const double scale = bins / (high - low);
    angles_([&](double weight, double given) {
      const double u = lesser(greater(given, -0.5), 0.5);
      if (!is_finite(u) || u < low || u > high) return;
      Bin& bin = histogram[lesser(static_cast<int>((u - low) * scale), bins - 1)];
      bin = {bin.sums + Sums{weight, weight * u}, lesser(bin.least, u), greater(bin.most, u)};
    });
    if (all_.weight == 0) {
      for (const Bin& bin : histogram) all_ = all_ + bin.sums;
    }

    Sums moved = below;
    for (const Bin& bin : histogram) {
      moved = moved + bin.sums;
      if (cost(moved) < cost(best_)) best_ = moved;
    }
    for (const Bin& bin : histogram) {
      const Sums bound = below + Sums{bin.sums.weight, bin.sums.weight * bin.least};
      if (bin.most - bin.least > resolution && cost(bound) < cost(best_))
        search(bin.least, bin.most, below);
      below = below + bin.sums;
    }
  }

  const Angles& angles_;
  Sums all_;
  Sums best_;  // below the best cut
};

// The step to the mean of the angles `angle_of(step)`.
template <class T, class Point, class Steps, class AngleOf>
T mean_angle(const Point& centre, const Steps& steps, T period, const AngleOf& angle_of) {
  const auto angles = [&](const auto& visit) {
    steps(centre, [&](T weight, const auto& step) {
      visit(static_cast<double>(weight), static_cast<double>(angle_of(step) / period));
    });
  };
  return period * static_cast<T>(std::remainder(CircleMean(angles).turns(), 1.0));
}

// Whether this row is one of the three of a rotation.
template <class S>
bool is_rotation_row(int row) {
  return !S::is_angle(row) && S::turn(Tangent<S>::Unit(row)) > 0;
}

// A point of a curved space, and the sums about it.
template <class S>
struct Centred {
  typename S::Point point;
  Moments<S::dof, S::wraps> sums;

  double variance_of_rotations() const {
    double variance = 0;
    for (int i = 0; i < S::dof; ++i) variance += is_rotation_row<S>(i) ? sums.second(i, i) : 0;
    return variance;
  }
};

// Moves by the mean step until that vanishes. Each move lowers the variance of the rotations, and
// while it does there is no limit. What is left then contracts quickly, so the count ends only the
// passes that rounding in a user's own type keeps going.
template <class S, class Steps>
KALMAN_NOINLINE Centred<S> settle(const typename S::Point& start, const Steps& steps) {
  Centred<S> at{start, {}};
  double least = largest<double>;
  for (int idle = 0;;) {
    at.sums = fused([&] { return moments_about<S>(at.point, steps); });
    const double variance = at.variance_of_rotations();
    idle = variance < least ? 0 : idle + 1;
    least = lesser(least, variance);
    const bool done = at.sums.is_centred(S::sizes(at.point)) || idle == 100;
    at.point = S::plus(at.point, at.sums.template mean<typename S::Scalar>());
    if (done) return at;
  }
}

// The axis about which the rotation from this row on is spread most, by the power method.
template <class S>
Tangent<S> widest_axis(const Centred<S>& at, int row) {
  const auto C = view<3, 3>(
      [&](int i, int j) { return at.sums.second(row + greater(i, j), row + lesser(i, j)); });
  int widest = 0;
  for (int i = 1; i < 3; ++i) widest = C(i, i) > C(widest, widest) ? i : widest;
  double v[3] = {C(0, widest), C(1, widest), C(2, widest)};
  for (int pass = 0; pass < 16; ++pass) {
    double next[3];
    for (int i = 0; i < 3; ++i) next[i] = C(i, 0) * v[0] + C(i, 1) * v[1] + C(i, 2) * v[2];
    const double inverse = reciprocal_or_zero(std::hypot(next[0], next[1], next[2]));
    for (int i = 0; i < 3; ++i) v[i] = next[i] * inverse;
  }
  Tangent<S> axis = Tangent<S>::Zero();
  for (int i = 0; i < 3; ++i) axis[row + i] = static_cast<typename S::Scalar>(v[i]);
  return axis;
}

// A rotation that is spread about one axis, as by an unknown heading, has the many means of an
// angle. So the best of those is tried as well.
template <class S, class Steps>
typename S::Point curved_mean(const typename S::Point& start, const Steps& steps) {
  using T = typename S::Scalar;
  Centred<S> best = settle<S>(start, steps);
  if constexpr (S::wraps && S::dof >= 3) {
    for (int row = 0; row + 3 <= S::dof; row += is_rotation_row<S>(row) ? 3 : 1) {
      if (!is_rotation_row<S>(row) || best.sums.is_narrow(row, 3, 2 * pi<double>)) continue;
      const Tangent<S> axis = widest_axis(best, row);
      const T angle = mean_angle(best.point, steps, 2 * pi<T>, [&](const auto& step) {
        return sum_of<3>([&](int i) { return axis[row + i] * step(0, row + i); });
      });
      const Centred<S> other = settle<S>(S::plus(best.point, Tangent<S>(angle * axis)), steps);
      if (other.variance_of_rotations() < best.variance_of_rotations()) best = other;
    }
  }
  return best.point;
}

// The mean, from the sums about any point. `period(row)` is a whole turn of an angle, or else 0.
template <class S, class Sums, class Steps, class Period>
KALMAN_NOINLINE typename S::Point mean_of(const typename S::Point& start, const Sums& sums,
                                          const Steps& steps, const Period& period) {
  using T = typename S::Scalar;
  Tangent<S> step = sums.template mean<T>();
  for (int i = 0; i < S::dof; ++i) {
    if (period(i) > 0 && !sums.is_narrow(i, 1, static_cast<double>(period(i))))
      step[i] = mean_angle(start, steps, period(i), [i](const auto& d) { return d(0, i); });
  }
  if constexpr (S::curved) {
    return curved_mean<S>(S::plus(start, step), steps);
  } else {
    return S::plus(start, step);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
