// The update of a cloud: each particle is weighed by how well it explains the reading.
#pragma once

#include <kalman/filters/estimate/statistics.hpp>
#include <kalman/filters/particle/cloud.hpp>
#include <kalman/filters/particle/models.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The result with the particles' own likelihood, in place of that of a normal density.
template <class T, int M>
UpdateResult<T, M> with_likelihood(UpdateResult<T, M> result, T log_likelihood) {
  statistics_of(result).log_likelihood = log_likelihood;
  return result;
}

// What a sensor makes of a cloud's particles.
template <class In, class Terms, class AnyReading, class Noise>
struct Sighting {
  using T = typename In::Scalar;
  using Out = typename AnyReading::Out;
  using Point = typename Out::Point;
  using Steps = ReadingSteps<In, Terms, AnyReading>;
  static constexpr int m = Out::dof;
  using Sums = Moments<m, Steps::may_wrap>;

  const Cloud<In>& cloud;
  const Terms& sensor;
  const Point& z;
  const Steps& step;
  const Noise& noise;
  std::size_t anchor;  // the heaviest particle in sight

  Point expected(std::size_t i) const { return expected_reading<Out>(sensor, cloud.points[i]); }

  // Calls visit(weight, step from the centre, R) for each particle in sight. The weights are
  // relative to the anchor's, since those that are in sight may all have underflowed.
  template <class Visit>
  void each(const Point& centre, const Visit& visit) const {
    for (std::size_t i = 0; i < cloud.points.size(); ++i) {
      const T weight = anchor == cloud.heaviest ? cloud.weights[i]
                                                : std::exp(cloud.logs[i] - cloud.logs[anchor]);
      if (weight <= 0) continue;
      const auto d = step(expected(i), centre);
      const auto& R = noise(cloud.points[i]);
      if (R.status == Status::ok && is_finite(sum_all(d))) visit(weight, d, R.S);
    }
  }

  // Whether the sums about the anchor's reading give the mean and covariance as they are.
  bool suffices(const Sums& sums) const {
    bool plain = !Out::curved && anchor == cloud.heaviest;
    for (int j = 0; j < m && Steps::may_wrap; ++j) {
      const auto period = static_cast<double>(step.period(j));
      plain = plain && (period == 0 || sums.is_narrow(j, 1, period));
    }
    return plain;
  }

  // Otherwise: moves the centre to the mean reading, and returns S about it.
  KALMAN_NOINLINE Matrix<T, m> average(Point& centre) const {
    const auto steps = [&](const Point& from, const auto& visit) {
      each(from, [&](T weight, const auto& d, const auto&) { visit(weight, d); });
    };
    centre = mean_of<Out>(centre, moments_about<Out, true>(centre, steps), steps,
                          [&](int j) { return step.period(j); });
    Moments<m, false> sums;
    each(centre, [&](T weight, const auto& d, const auto& R) { sums.add(weight, d, R); });
    return sums.template about_centre<T>();
  }

  // The misfits of a gross outlier are so large that rounding hides their differences, and the
  // former weights too. So weigh again by how each residual y differs from the best one, b:
  //   y' R^-1 y - b' R^-1 b = (y - b)' R^-1 (y + b)
  // Returns the best particle, with which this is repeated while it gains that much.
  KALMAN_COLD std::size_t weigh_against(std::size_t best, std::vector<T>& logs) const {
    for (T last_gain = largest<T>;;) {
      const Point h_best = expected(best);
      const auto b = step(z, h_best);
      const auto R_best = noise(cloud.points[best]);
      const T nis_best = R_best.nis(R_best.decorrelated(b));
      for (std::size_t i = 0; i < logs.size(); ++i) {
        if (logs[i] <= no_weight<T>) continue;
        const Point h = expected(i);
        const auto y = step(z, h);
        auto change = step(h_best, h);
        for (int j = 0; j < m; ++j) {
          if (Out::curved || step.period(j) > 0) change(0, j) = y(0, j) - b(0, j);
        }
        const auto& R = noise(cloud.points[i]);
        const auto u = R.decorrelated(change);
        const auto v = R.decorrelated(b);
        T excess = (R.nis(v) - nis_best) + (R.log_determinant - R_best.log_determinant);
        for (int j = 0; j < m; ++j) excess += u(0, j) * R.inverse_d(j) * (u(0, j) + 2 * v(0, j));
        logs[i] = is_finite(excess) ? cloud.logs[i] - excess / 2 : no_weight<T>;
      }
      const T former = logs[best];
      best = index_of_largest(logs);
      const T gain = logs[best] - former;
      if (!is_gross(gain) || gain >= last_gain) return best;
      last_gain = gain;
    }
  }

  // Whether a logarithm is so large that half its digits are lost to the weight.
  static bool is_gross(T log_weight) { return magnitude(log_weight) * root_epsilon<T> > 1; }
};

// The heaviest particle for which a sensor gives numbers, if there is one.
template <class In, class Terms, class AnyReading, class Noise>
std::size_t heaviest_in_sight(const Cloud<In>& cloud, const Terms& sensor,
                              const AnyReading& reading, const Noise& noise) {
  const auto in_sight = [&](std::size_t i) {
    const auto y =
        reading.residual(expected_reading<typename AnyReading::Out>(sensor, cloud.points[i]));
    return noise(cloud.points[i]).status != Status::not_finite &&
           is_finite(
               sum_of<AnyReading::m>([&](int j) { return reading.present[j] ? y(0, j) : 0; }));
  };
  std::size_t best = cloud.heaviest;
  if (in_sight(best)) return best;
  auto most = no_weight<typename In::Scalar>;
  for (std::size_t i = 0; i < cloud.points.size(); ++i) {
    if (cloud.logs[i] <= most || !in_sight(i)) continue;
    best = i;
    most = cloud.logs[i];
  }
  return best;
}

// A cloud that is const is only asked what it makes of the reading.
template <class AnyCloud, class Terms, class AnyReading>
auto weigh_particles(AnyCloud& cloud, const Terms& sensor, const AnyReading& reading,
                     const Gate& gate) {
  using In = typename AnyCloud::In;
  using T = typename In::Scalar;
  using Out = typename AnyReading::Out;
  static constexpr int m = Out::dof;
  using Result = UpdateResult<T, m>;

  // Readings are summed as steps from the anchor's, so that little cancels.
  const auto noise = noise_density(sensor, reading, cloud.points[cloud.heaviest]);
  const std::size_t anchor = heaviest_in_sight(cloud, sensor, reading, noise);
  const auto centre = expected_reading<Out>(sensor, cloud.points[anchor]);
  const ReadingSteps<In, Terms, AnyReading> step(sensor, reading, cloud, cloud.points[anchor]);
  using Seen = Sighting<In, Terms, AnyReading, decltype(noise)>;
  const Seen seen{cloud, sensor, reading.z, step, noise, anchor};

  // log w - (y' R^-1 y + log det R) / 2, where y = z - h(x)
  Status status = Status::ok;
  bool overflowed = false;
  const auto weigh = [&](std::size_t i, typename Seen::Sums& sums) {
    if (cloud.logs[i] <= no_weight<T>) return no_weight<T>;
    const auto h = expected_reading<Out>(sensor, cloud.points[i]);
    const auto& R = noise(cloud.points[i]);
    const auto y = step(reading.z, h);
    const T misfit = R.nis(R.decorrelated(y)) + R.log_determinant;
    if (KALMAN_RARELY(R.status != Status::ok || !is_finite(misfit))) {
      if (R.status != Status::not_finite) status = first_failure(status, R.status);
      overflowed |= R.status == Status::ok && is_finite(sum_all(y));  // and still counts in S
      return no_weight<T>;
    }
    sums.add(cloud.weights[i], step(h, centre), R.S);
    return greater(cloud.logs[i] - misfit / 2, no_weight<T> / 2);
  };

  typename Seen::Sums sums;
  std::size_t top = 0;
  T peak = no_weight<T>;
  for (std::size_t i = 0; i < cloud.points.size(); ++i) {
    const T log_weight = weigh(i, sums);
    if constexpr (!std::is_const_v<AnyCloud>) cloud.spare_logs[i] = log_weight;
    if (KALMAN_RARELY(log_weight > peak)) {
      top = i;
      peak = log_weight;
    }
  }
  status = first_failure(status, require(peak > no_weight<T>, Status::not_finite));
  if (status != Status::ok) return Result(status);

  // y = z - mean h(x)
  // S = cov h(x) + mean R
  const bool plain = !overflowed && seen.suffices(sums);
  typename Out::Point mean = plain ? Out::plus(centre, sums.template mean<T>()) : centre;
  const Density<T, m> S(to_block(plain ? sums.template covariance<T>() : seen.average(mean)),
                        Status::ok);
  const LinearisedSensor<T, Nothing<T, m>, Absent> linear{
      step(reading.z, mean), {}, {}, status, reading.present};
  const auto normal = judged<Result>(status, S, linear, S.decorrelated(linear.residual), gate);
  if (!normal && normal.status() != Status::gated) return Result(normal.status());
  if (normal.dof() == 0) return with_likelihood(normal, T(0));

  // p(z) = sum w N(y; 0, R)
  const T constant = static_cast<T>(normal.dof()) * std::log(2 * pi<T>) / 2;
  if constexpr (!std::is_const_v<AnyCloud>) {
    if (normal && !Seen::is_gross(peak))
      return with_likelihood(normal, cloud.adopt_spare_weights(top) - constant);
  }
  double sum = 0;
  typename Seen::Sums unused;
  for (std::size_t i = 0; i < cloud.points.size(); ++i) {
    const T log_weight = std::is_const_v<AnyCloud> ? weigh(i, unused) : cloud.spare_logs[i];
    if (log_weight > no_weight<T>) sum += static_cast<double>(std::exp(log_weight - peak));
  }
  if constexpr (!std::is_const_v<AnyCloud>) {
    if (normal) cloud.adopt_spare_weights(seen.weigh_against(top, cloud.spare_logs));
  }
  return with_likelihood(normal, peak + static_cast<T>(std::log(sum)) - constant);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
