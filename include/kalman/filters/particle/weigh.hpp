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

// The heaviest particle for which a sensor gives numbers, if there is one.
template <class In, class Terms, class AnyReading>
std::size_t heaviest_in_sight(const Cloud<In>& cloud, const Terms& sensor,
                              const AnyReading& reading) {
  const auto in_sight = [&](std::size_t i) {
    const auto y =
        reading.residual(expected_reading<typename AnyReading::Out>(sensor, cloud.points[i]));
    return is_finite(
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

  // Readings are averaged as steps from this particle's, so that angles average correctly.
  const std::size_t anchor = heaviest_in_sight(cloud, sensor, reading);
  const auto centre = expected_reading<Out>(sensor, cloud.points[anchor]);
  const ReadingSteps<In, Terms, AnyReading> step(sensor, reading, cloud.points[anchor]);
  const auto noise = noise_density(sensor, reading, cloud.points[anchor]);

  // log w - (y' R^-1 y + log det R) / 2, where y = z - h(x)
  Status status = Status::ok;
  const auto weigh = [&](std::size_t i, Moments<m>& sums) {
    if (cloud.logs[i] <= no_weight<T>) return no_weight<T>;
    const auto h = expected_reading<Out>(sensor, cloud.points[i]);
    const auto& R = noise(cloud.points[i]);
    const T misfit = R.nis(R.decorrelated(step(reading.z, h))) + R.log_determinant;
    if (R.status != Status::ok || !is_finite(misfit)) {
      if (R.status != Status::not_finite) status = first_failure(status, R.status);
      return no_weight<T>;
    }
    // The anchor counts even if its weight has underflowed, since it may be all that is left.
    sums.add(i == anchor ? greater(cloud.weights[i], smallest<T>) : cloud.weights[i],
             step(h, centre), R.S);
    return greater(cloud.logs[i] - misfit / 2, no_weight<T> / 2);
  };

  Moments<m> sums;
  std::size_t top = 0;
  T peak = no_weight<T>;
  for (std::size_t i = 0; i < cloud.points.size(); ++i) {
    const T log_weight = weigh(i, sums);
    if constexpr (!std::is_const_v<AnyCloud>) cloud.spare_logs[i] = log_weight;
    top = log_weight > peak ? i : top;
    peak = greater(peak, log_weight);
  }
  status = first_failure(status, require(sums.weight > 0, Status::not_finite));
  if (status != Status::ok) return Result(status);

  // y = z - mean h(x)
  // S = cov h(x) + mean R
  const Density<T, m> S(to_block(sums.template covariance<T>()), Status::ok);
  const LinearisedSensor<T, Nothing<T, m>, Absent> linear{
      step(reading.z, Out::plus(centre, sums.template mean<T>())), {}, {}, status, reading.present};
  const auto normal = judged<Result>(status, S, linear, S.decorrelated(linear.residual), gate);
  if (!normal && normal.status() != Status::gated) return Result(normal.status());
  if (normal.dof() == 0) return with_likelihood(normal, T(0));

  // p(z) = sum w N(y; 0, R)
  const T constant = static_cast<T>(normal.dof()) * std::log(2 * pi<T>) / 2;
  if constexpr (!std::is_const_v<AnyCloud>) {
    if (normal) return with_likelihood(normal, cloud.adopt_spare_weights(top) - constant);
  }
  double sum = 0;
  Moments<m> unused;
  for (std::size_t i = 0; i < cloud.points.size(); ++i) {
    const T log_weight = std::is_const_v<AnyCloud> ? weigh(i, unused) : cloud.spare_logs[i];
    if (log_weight > no_weight<T>) sum += static_cast<double>(std::exp(log_weight - peak));
  }
  return with_likelihood(normal, peak + static_cast<T>(std::log(sum)) - constant);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
