// The bootstrap particle filter, for beliefs with several peaks. It takes the other filters'
// models.
//
//   kalman::ParticleFilterOn<kalman::Vector<double, 2>> pf(x0, P0, 1000, seed);
//   s = pf.predict(motion, u);    // resamples if it is due, then moves each particle at random
//   r = pf.update(altimeter, z);  // weighs each by how well it explains the reading
#pragma once

#include <kalman/filters/calls/updates.hpp>
#include <kalman/filters/particle/weigh.hpp>
#include <kalman/models/function.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// The Method for which a Stepper hands its calls to the functions below.
struct ByParticles {
  static constexpr bool accepts_functions = true;
};

template <class AnyCloud, class Terms, class... Args>
Status predict_by(AnyCloud& cloud, const ByParticles&, const Terms& process, const Args&... args) {
  using In = typename AnyCloud::In;
  if constexpr (check_fit<In, ByParticles, Terms>() && check_call<In, Terms, Args...>()) {
    const Status verdict =
        first_failure(cloud.status, verdict_on<In>(process), check_arguments<Terms>(args...));
    if (verdict != Status::ok) return verdict;
    const auto move = move_by<In>(process, cloud.points[cloud.heaviest], args...);
    return fused([&] { return move_particles(cloud, move); });
  } else {
    return Status::no_model;
  }
}

template <class AnyCloud, class Terms, class Given, class... Options>
auto update_by(AnyCloud& cloud, const ByParticles&, const Terms& sensor, const Given& z,
               const Options&... options) {
  using In = typename AnyCloud::In;
  using Result = UpdateResult<typename In::Scalar, ReadingSpace<In, Terms>::dof>;
  constexpr bool known = all_act_at<At::reading | At::gate, Options...>;
  static_assert(known,
                "kalman: a particle filter's only options are a Gate, skip_missing and own_noise, "
                "each once");
  if constexpr (known && check_fit<In, ByParticles, Terms>()) {
    const ReadingOf<In, Terms, Options...> reading(z, options...);
    const Gate gate = option_or(Gate(), options...);
    const Status verdict =
        first_failure(cloud.status, verdict_on<In>(sensor, !reading.with_own_noise),
                      check_options(cloud, options...), reading.status);
    if (verdict != Status::ok) return Result(verdict);
    return fused([&] { return weigh_particles(cloud, sensor, reading, gate); });
  } else {
    return Result();
  }
}

template <class AnyCloud, class Range, class ToReading, class... Options>
auto update_many(AnyCloud&, const ByParticles&, Range&, const ToReading&, const Options&...) {
  static_assert(
      never<Range>,
      "kalman: a particle filter takes independent readings one by one: update(sensor, z)");
  return ManyResult<typename AnyCloud::T>();
}

template <class AnyCloud, class Terms, class Candidates, class Found>
Status score_candidates(const AnyCloud&, const ByParticles&, const Terms&, const Candidates&,
                        const Found&) {
  static_assert(never<Terms>,
                "kalman: a particle filter scores one reading at a time: score(sensor, z)");
  return Status::no_model;
}

}  // namespace detail

/// The particle filter on a state type X: a vector, a WithAngles, a Rotation, a struct of parts.
/// A call either succeeds or changes nothing, and only building or copying the filter allocates.
///
/// Its `update` weighs the particles by a reading, with NaN as in `predict`; the options are a
/// Gate, `skip_missing` and `own_noise`. The residual, S and NIS come from the mean and covariance
/// of the particles' readings, and the likelihood from the particles themselves. An R that is
/// singular is `singular`.
template <class X, int Measurements = 0, int Controls = 0>
class ParticleFilterOn : public Updates<ParticleFilterOn<X, Measurements, Controls>,
                                        typename detail::Space<X>::Scalar> {
  using In = detail::Space<X>;
  using T = typename In::Scalar;
  static_assert(detail::check_limits<T, In::dof, Measurements, Controls>());

 public:
  using Scalar = T;                                  ///< float or double.
  using State = typename In::Point;                  ///< A particle, and what `state()` returns.
  static constexpr int states = In::dof;             ///< The number of rows of P.
  static constexpr int measurements = Measurements;  ///< The size of its own sensor's reading.
  static constexpr int controls = Controls;          ///< The size of its own process's control.

  /// @cond INTERNAL
  using StateSpace = In;
  /// @endcond

  /// Draws `count` >= 1 particles round x0, with covariance P0. A seed gives the same random
  /// numbers with any standard library; the weights go through std::exp, whose last bit may differ.
  template <class Initial = State, class Covariance>
  ParticleFilterOn(const Initial& x0, const Covariance& P0, std::ptrdiff_t count,
                   std::uint64_t seed)
      : counted_(detail::require(count >= 1, Status::invalid_argument)),
        cloud_(unjudged(x0), count >= 1 ? static_cast<std::size_t>(count) : 1, seed) {
    cloud_.status = reset(x0, P0);
  }

  /// A filter that owns a linear process or, for use with a bare function f, just Q.
  template <class Initial = State, class Covariance, class Process>
  ParticleFilterOn(const Initial& x0, const Covariance& P0, std::ptrdiff_t count,
                   std::uint64_t seed, const Process& process)
      : ParticleFilterOn(x0, P0, count, seed) {
    stepper_.own_process(process);
  }

  /// A filter that also owns a linear sensor or, for use with a bare function h, just R.
  template <class Initial = State, class Covariance, class Process, class Sensor>
  ParticleFilterOn(const Initial& x0, const Covariance& P0, std::ptrdiff_t count,
                   std::uint64_t seed, const Process& process, const Sensor& sensor)
      : ParticleFilterOn(x0, P0, count, seed, process) {
    stepper_.own_sensor(sensor);
  }

  /// Resamples if `effective_count()` is under half the count, then moves each particle with noise
  /// of its own. The arguments are those of Filter::predict. A particle for which the model gives
  /// NaN loses its weight; if all do, the answer is `not_finite`.
  template <class... Args>
  Status predict(const Args&... args) {
    return stepper_.predict(cloud_, args...);
  }

  /// Draws the particles again round x, if x and P are valid. The random numbers run on.
  template <class Initial = State, class Covariance>
  Status reset(const Initial& x, const Covariance& P) {
    Status status = Status::ok;
    const State centre = detail::convert_state<In>(x, status);
    const detail::Scatter<T, states> scatter(detail::make_noise<T, states>(P));
    status = detail::first_failure(counted_, status, scatter.status);
    if (status != Status::ok) return status;
    return detail::scatter_particles(cloud_, centre, scatter);
  }

  /// The verdict on what the constructor was given.
  Status status() const { return detail::first_failure(cloud_.status, stepper_.status()); }

  /// The weighted mean, worked out at each call. It may lie between the peaks of the cloud.
  State state() const { return cloud_.mean(); }

  /// The weighted covariance about that mean.
  const Matrix<T, states> covariance() const { return cloud_.covariance(); }

  /// The block of it for these entries, in their order. All NaN if they are not valid.
  template <int Count, class Whole>
  const Matrix<T, Count> covariance(const Entries<Count, Whole>& entries) const {
    return detail::block_of<In>(covariance(), entries);
  }

  /// The square roots of the covariance's diagonal.
  Vector<T, states> standard_deviations() const {
    return detail::deviations_of<T, states>(covariance());
  }

  /// The particles. A step that succeeds invalidates pointers and iterators into them.
  const std::vector<State>& particles() const { return cloud_.points; }

  /// The weight of each particle. They sum to 1.
  const std::vector<T>& weights() const { return cloud_.weights; }

  /// The effective number of particles, 1 / sum w^2: from 1 to their count.
  T effective_count() const { return cloud_.effective; }

 private:
  friend Updates<ParticleFilterOn, T>;

  template <class Self, class Step, class... Args>
  static auto apply(Self& self, const Step& step, const Args&... args) {
    return step(self.stepper_, self.cloud_, args...);
  }

  template <class Initial>
  static State unjudged(const Initial& x) {
    Status ignored = Status::ok;
    return detail::convert_state<In>(x, ignored);
  }

  Status counted_;
  detail::Cloud<In> cloud_;
  detail::Stepper<detail::ByParticles, T, states, Measurements, Controls> stepper_;
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
