// The weighted particles, their moments, and the predict that resamples and moves them.
//
// A step writes to spare arrays and draws from a copy of the generator, and keeps them only if it
// succeeds.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/filters/particle/average.hpp>
#include <kalman/filters/particle/draws.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The logarithm of a weight of 0. Minus infinity cannot be trusted under -ffast-math.
template <class T>
inline constexpr T no_weight = -largest<T>;

template <class T>
std::size_t index_of_largest(const std::vector<T>& values) {
  std::size_t top = 0;
  for (std::size_t i = 0; i < values.size(); ++i) top = values[i] > values[top] ? i : top;
  return top;
}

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

  X mean() const {
    const X& start = points[heaviest];
    if (status != Status::ok) return start;
    if constexpr (In::wraps || In::curved) {
      return mean_of<In>(start, fused([&] { return moments_about<In>(start, steps()); }), steps(),
                         [](int row) { return In::is_angle(row) ? 2 * pi<T> : T(0); });
    } else {
      return In::plus(start,
                      fused([&] { return moments_about<In>(start, steps()).template mean<T>(); }));
    }
  }

  // P = sum w (x - mean)(x - mean)'
  Matrix<T, In::dof> covariance() const {
    return moments_about<In, false>(mean(), steps()).template about_centre<T>();
  }

  // The particles as average.hpp wants them, but for those whose weights' products would underflow.
  auto steps() const {
    return [this](const X& centre, const auto& visit) {
      for (std::size_t i = 0; i < points.size(); ++i) {
        if (weights[i] > root_smallest<T>)
          visit(weights[i], transposed(view(In::minus(points[i], centre))));
      }
    };
  }
};

// Steps no longer than this have a finite covariance, with any weights.
template <class T>
inline constexpr T longest_step = 1 / (2 * root_smallest<T>);

// Whether a sum of magnitudes is finite and under a limit. Bits compare alike under -ffast-math.
template <class T>
bool is_under(T size, T limit) {
  return bits_of(size) < bits_of(limit);
}

// Whether x is finite, and so near the origin that no step between two such points is too long. Of
// a user's own type only steps are known, so there `other` stands for the origin.
template <class In, class X = typename In::Point>
bool is_moderate(const X& x, [[maybe_unused]] const X& other) {
  auto size = In::sizes(x).sum();
  if constexpr (!In::flat) size += magnitude(In::checksum(x));
  if constexpr (!In::built_in) size += In::minus(x, other).cwiseAbs().sum();
  return is_under(size, longest_step<typename In::Scalar> / 4);
}

// Whether the spare particles that have weight lie within that step of this one.
template <class In>
KALMAN_COLD bool has_finite_spread(const Cloud<In>& cloud, std::size_t centre) {
  using T = typename In::Scalar;
  for (std::size_t i = 0; i < cloud.points.size(); ++i) {
    if (cloud.spare_logs[i] <= no_weight<T>) continue;
    const Tangent<In> step = In::minus(cloud.spare_points[i], cloud.spare_points[centre]);
    for (int j = 0; j < In::dof; ++j) {
      if (!is_under(magnitude(step[j]), longest_step<T>)) return false;
    }
  }
  return true;
}

// Draws all particles afresh round a centre.
template <class In, class AnyScatter>
Status scatter_particles(Cloud<In>& cloud, const typename In::Point& centre,
                         const AnyScatter& scatter) {
  Draws draws = cloud.draws;
  for (auto& particle : cloud.spare_points) particle = In::plus(centre, scatter.draw(draws));
  cloud.spare_logs.assign(cloud.points.size(), 0);
  if (!has_finite_spread(cloud, 0)) return Status::not_finite;
  cloud.points.swap(cloud.spare_points);
  cloud.draws = draws;
  cloud.level_weights();
  return cloud.status = Status::ok;
}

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
  bool far = false;
  // A store of vectors may alias anything, so these would be loaded again for each particle.
  const auto* const points = cloud.points.data();
  const T* const logs = cloud.logs.data();
  auto* const spare_points = cloud.spare_points.data();
  T* const spare_logs = cloud.spare_logs.data();
  for (std::size_t i = 0; i < count; ++i) {
    const auto& x = points[resampling ? parents.next() : i];
    const T log_weight = resampling ? 0 : logs[i];
    spare_logs[i] = log_weight;
    Status status = Status::ok;
    auto moved = move(x, draws, status);
    In::normalise(moved);
    overwrite(spare_points[i], moved);
    if (status == Status::ok && is_moderate<In>(moved, points[cloud.heaviest])) continue;
    if (status == Status::ok && is_finite(In::checksum(moved))) {
      far = true;
      continue;
    }
    if (status != Status::ok && status != Status::not_finite && log_weight > no_weight<T>)
      return status;
    spare_points[i] = x;
    spare_logs[i] = no_weight<T>;
    lost = true;
  }

  std::size_t top = 0;
  if (lost || far) {
    top = index_of_largest(cloud.spare_logs);
    if (cloud.spare_logs[top] <= no_weight<T>) return Status::not_finite;
    if (far && !has_finite_spread(cloud, top)) return Status::not_finite;
  }
  if (lost) {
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
