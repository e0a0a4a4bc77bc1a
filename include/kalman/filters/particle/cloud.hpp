// The weighted particles, their moments, and the predict that resamples and moves them.
//
// A step writes to spare arrays and draws from a copy of the generator, and keeps them only if it
// succeeds. Sums over the particles are in double, since a million floats do not add up.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/filters/particle/draws.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The logarithm of a weight of 0. Minus infinity cannot be trusted under -ffast-math.
template <class T>
inline constexpr T no_weight = -largest<T>;

// Weighted sums of steps d from a centre, and of d d' + R as a lower triangle.
template <int N>
struct Moments {
  double weight = 0;
  Scalars<double, N> first{};
  Scalars<double, N, N> second{};

  template <class T, class Step, class Covariance>
  void add(T given_weight, const Step& d, const Covariance& R) {
    const auto w = static_cast<double>(given_weight);
    weight += w;
    repeat<N, !is_large<N>>([&](int j) {
      const double weighted = w * static_cast<double>(d(0, j));
      first(j) += weighted;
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

  template <class T>
  Matrix<T, N> covariance() const {
    return matrix_of<T, N>([&](int i, int j) {
      return static_cast<T>((second(i, j) - first(i) / weight * first(j)) / weight);
    });
  }
};

// The particles, with weights that sum to 1.
template <class StateSpace>
struct Cloud {
  using In = StateSpace;
  using T = typename In::Scalar;
  using X = typename In::Point;

  std::vector<X> points, spare_points;
  std::vector<T> weights, logs, spare_logs;
  std::size_t heaviest = 0;
  T effective = 0;
  Draws draws;
  Status status = Status::ok;  // the verdict on the initial x and P

  Cloud(const X& x, std::size_t count, std::uint64_t seed)
      : points(count, x),
        spare_points(points),
        weights(count),
        logs(count),
        spare_logs(count),
        draws(seed) {
    level_weights();
  }

  void level_weights() {
    effective = static_cast<T>(points.size());
    weights.assign(points.size(), 1 / effective);
    logs.assign(points.size(), -std::log(effective));
    heaviest = 0;
  }

  // Scales the spare weights, of which `top` is the largest, to sum to 1 and makes them the
  // weights. Returns the logarithm of their former sum.
  T adopt_spare_weights(std::size_t top) {
    const T peak = spare_logs[top];
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 0; i < points.size(); ++i) {
      logs[i] = spare_logs[i] > no_weight<T> ? spare_logs[i] - peak : no_weight<T>;
      weights[i] = std::exp(logs[i]);
      const auto w = static_cast<double>(weights[i]);
      sum += w;
      squares += w * w;
    }
    const auto scale = static_cast<T>(1 / sum);
    const auto log_sum = static_cast<T>(std::log(sum));
    for (std::size_t i = 0; i < points.size(); ++i) {
      weights[i] *= scale;
      logs[i] -= log_sum;  // too small to move no_weight
    }
    heaviest = top;
    effective = static_cast<T>(sum * sum / squares);
    return peak + log_sum;
  }

  // Averaged as steps from the heaviest particle. Among angles that may lie on the far side of a
  // broad cloud, so the mean is taken again from the mean so far, until it settles.
  X mean() const {
    X centre = points[heaviest];
    if constexpr (!In::wraps && !In::curved)
      return In::plus(centre, fused([&] { return moments_about(centre).template mean<T>(); }));

    for (int pass = 0; pass < 100; ++pass) {
      const Moments<In::dof> sums = fused([&] { return moments_about(centre); });
      centre = In::plus(centre, sums.template mean<T>());
      if (!sums.is_centred(In::sizes(centre))) continue;

      // An even ring has the variance pi^2 / 3. About a point with more, the cloud lies opposite.
      const auto across = to_eigen<T>(view<In::dof, 1>([&](int i, int) {
        return In::is_angle(i) && sums.second(i, i) > 3.5 * sums.weight ? pi<T> : T(0);
      }));
      if (across.isZero(0)) break;
      centre = In::plus(centre, across);
    }
    return centre;
  }

  // P = sum w (x - mean)(x - mean)'. Nothing is subtracted, so no variance rounds below zero.
  Matrix<T, In::dof> covariance() const {
    const Moments<In::dof> sums = moments_about(mean());
    return matrix_of<T, In::dof>(
        [&](int i, int j) { return static_cast<T>(sums.second(i, j) / sums.weight); });
  }

  // Weights so small that their products would underflow are left out.
  Moments<In::dof> moments_about(const X& centre) const {
    const T least = std::sqrt(smallest<T>);
    Moments<In::dof> sums;
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (weights[i] > least)
        sums.add(weights[i], transposed(view(In::minus(points[i], centre))), Absent());
    }
    return sums;
  }
};

// Systematic resampling: the parents lie at equal steps along the running sum of the weights.
template <class T>
class Parents {
 public:
  Parents(const std::vector<T>& weights, double start)
      : weights_(weights), last_(weights.size() - 1), step_(1 / double(last_ + 1)), at_(start) {
    // Rounding must not carry the last step on to a particle without weight.
    while (last_ > 0 && weights[last_] <= 0) --last_;
  }

  std::size_t next() {
    const double mark = at_++ * step_;
    while (sum_ <= mark && parent_ < last_) sum_ += static_cast<double>(weights_[++parent_]);
    return parent_;
  }

 private:
  const std::vector<T>& weights_;
  std::size_t parent_ = 0;
  std::size_t last_;
  double step_;
  double at_;
  double sum_ = static_cast<double>(weights_[0]);
};

template <class In, class Move>
Status move_particles(Cloud<In>& cloud, const Move& move) {
  using T = typename In::Scalar;
  const std::size_t count = cloud.points.size();
  const bool resampling = 2 * cloud.effective < static_cast<T>(count);
  Draws draws = cloud.draws;
  Parents<T> parents(cloud.weights, resampling ? draws.uniform() : 0);
  bool lost = false;
  for (std::size_t i = 0; i < count; ++i) {
    const auto& x = cloud.points[resampling ? parents.next() : i];
    const T log_weight = resampling ? 0 : cloud.logs[i];
    cloud.spare_logs[i] = log_weight;
    Status status = Status::ok;
    auto moved = move(x, draws, status);
    In::normalise(moved);
    overwrite(cloud.spare_points[i], moved);
    if (status == Status::ok && is_finite(In::checksum(moved))) continue;
    if (status != Status::ok && status != Status::not_finite && log_weight > no_weight<T>)
      return status;
    cloud.spare_points[i] = x;
    cloud.spare_logs[i] = no_weight<T>;
    lost = true;
  }

  if (lost) {
    std::size_t top = 0;
    for (std::size_t i = 0; i < count; ++i)
      top = cloud.spare_logs[i] > cloud.spare_logs[top] ? i : top;
    if (cloud.spare_logs[top] <= no_weight<T>) return Status::not_finite;
    cloud.adopt_spare_weights(top);
  } else if (resampling) {
    cloud.level_weights();
  }
  cloud.points.swap(cloud.spare_points);
  cloud.draws = draws;
  return Status::ok;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
