// The bootstrap particle filter, for beliefs with several peaks. It takes the other filters'
// models.
//
//   kalman::ParticleFilterOn<kalman::Vector<double, 2>> pf(x0, P0, 1000, seed);
//   s = pf.predict(motion, u);    // resamples if it is due, then moves each particle at random
//   r = pf.update(altimeter, z);  // weighs each by how well it explains the reading
//
// A step writes to spare arrays and draws from a copy of the generator, and keeps them only if it
// succeeds. Sums over the particles are in double, since a million floats do not add up.
#pragma once

#include <kalman/filters/particle_models.hpp>
#include <kalman/filters/stepper.hpp>
#include <kalman/models/function.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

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
  T take_spare_weights(std::size_t top) {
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

  // Averaged as steps from the heaviest particle and, among angles, from the mean so far.
  X mean() const {
    X centre = points[heaviest];
    for (int pass = 0; pass < (In::wraps || In::curved ? 4 : 1); ++pass)
      centre = In::plus(centre, fused([&] { return moments_about(centre).template mean<T>(); }));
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
    cloud.take_spare_weights(top);
  } else if (resampling) {
    cloud.level_weights();
  }
  cloud.points.swap(cloud.spare_points);
  cloud.draws = draws;
  return Status::ok;
}

// An UpdateResult whose likelihood is the particles' own, and not that of a normal density.
template <class T, int M>
class [[nodiscard]] WeighedResult : public UpdateResult<T, M> {
 public:
  explicit WeighedResult(Status status = Status::no_model) : UpdateResult<T, M>(status) {}

  // A copy as a plain UpdateResult has it too, as far as the range of its pivots allows.
  WeighedResult(const UpdateResult<T, M>& normal, T log_likelihood)
      : UpdateResult<T, M>(normal), log_likelihood_(log_likelihood) {
    const T scale = std::exp(2 * (normal.log_likelihood() - log_likelihood) / M);
    for (T& pivot : statistics_of(*this).pivots)
      pivot = lesser(greater(pivot * scale, smallest<T>), largest<T>);
  }

  T log_likelihood() const { return log_likelihood_; }

 private:
  T log_likelihood_ = -infinity<T>;
};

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
  using Result = WeighedResult<T, m>;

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
  const SensorLine<T, Nothing<T, m>, Absent> line{
      step(reading.z, Out::plus(centre, sums.template mean<T>())), {}, {}, status, reading.present};
  const auto normal =
      judged<UpdateResult<T, m>>(status, S, line, S.decorrelated(line.residual), gate);
  if (!normal && normal.status() != Status::gated) return Result(normal.status());
  if (normal.dof() == 0) return Result(normal, 0);

  // p(z) = sum w N(y; 0, R)
  const T constant = static_cast<T>(normal.dof()) * std::log(2 * pi<T>) / 2;
  if constexpr (!std::is_const_v<AnyCloud>) {
    if (normal) return Result(normal, cloud.take_spare_weights(top) - constant);
  }
  double sum = 0;
  Moments<m> unused;
  for (std::size_t i = 0; i < cloud.points.size(); ++i) {
    const T log_weight = std::is_const_v<AnyCloud> ? weigh(i, unused) : cloud.spare_logs[i];
    if (log_weight > no_weight<T>) sum += static_cast<double>(std::exp(log_weight - peak));
  }
  return Result(normal, peak + static_cast<T>(std::log(sum)) - constant);
}

// The Method for which a Stepper hands its calls to the two functions below.
struct ByParticles {
  static constexpr bool takes_functions = true;
};

template <class AnyCloud, class Terms, class... Args>
Status predict_by(AnyCloud& cloud, const ByParticles&, const Terms& process, const Args&... args) {
  using In = typename AnyCloud::In;
  if constexpr (check_fit<In, ByParticles, Terms>() && check_call<In, Terms, Args...>()) {
    const Status verdict = first_failure(cloud.status, verdict_on<In>(process));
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
  using Result = WeighedResult<typename In::Scalar, ReadingSpace<In, Terms>::dof>;
  constexpr bool known = has_option<Gate, Options...> + has_option<SkipMissing, Options...> +
                             has_option<AnyOwnNoise, Options...> ==
                         sizeof...(Options);
  static_assert(known,
                "kalman: a particle filter's only options are a Gate, skip_missing and own_noise, "
                "each once");
  if constexpr (known && check_fit<In, ByParticles, Terms>()) {
    const ReadingOf<In, Terms, Options...> reading(z, options...);
    const Gate gate = option_or(Gate(), options...);
    const Status verdict =
        first_failure(cloud.status, verdict_on<In>(sensor, !reading.with_own_noise), gate.status(),
                      reading.status);
    if (verdict != Status::ok) return Result(verdict);
    return fused([&] { return weigh_particles(cloud, sensor, reading, gate); });
  } else {
    return Result();
  }
}

}  // namespace detail

/// The particle filter on a state type X: a vector, a WithAngles, a Rotation, a struct of parts.
/// A call either succeeds or changes nothing, and only building or copying the filter allocates.
template <class X, int Measurements = 0, int Controls = 0>
class ParticleFilterOn {
  using In = detail::Space<X>;
  using T = typename In::Scalar;
  static_assert(detail::check_limits<T, In::dof, Measurements, Controls>());

 public:
  using Scalar = T;                                  ///< float or double.
  using State = typename In::Point;                  ///< A particle, and what `state()` returns.
  static constexpr int states = In::dof;             ///< The number of rows of P.
  static constexpr int measurements = Measurements;  ///< The size of its own sensor's reading.
  static constexpr int controls = Controls;          ///< The size of its own process's control.

  /// Draws `count` >= 1 particles round x0, with covariance P0. A seed gives the same random
  /// numbers with any standard library.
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

  /// Weighs the particles by a reading, with NaN as in `predict`, and returns an UpdateResult. The
  /// arguments are those of Filter::update; the options are a Gate, `skip_missing` and `own_noise`.
  /// The residual, S and NIS come from the mean and covariance of the particles' readings, and the
  /// likelihood from the particles themselves. An R that is singular is `singular`.
  template <class... Args>
  auto update(const Args&... args) {
    return stepper_.update(cloud_, args...);
  }

  /// The statistics that `update` would return, without applying the reading.
  template <class... Args>
  auto score(const Args&... args) const {
    return stepper_.update(cloud_, args...);
  }

  /// @cond INTERNAL
  template <class Sensor, class Candidates, int Rows, int Cols, int Layout>
  Status score(const Sensor&, const Candidates&, Eigen::Matrix<T, Rows, Cols, Layout>&) const {
    static_assert(detail::never<Sensor>,
                  "kalman: a particle filter scores one reading at a time: score(sensor, z)");
    return Status::no_model;
  }
  /// @endcond

  /// Draws the particles again round x, if x and P are valid. The random numbers run on.
  template <class Initial = State, class Covariance>
  Status reset(const Initial& x, const Covariance& P) {
    Status status = Status::ok;
    const State centre = detail::take_state<In>(x, status);
    const detail::Scatter<T, states> scatter(detail::make_noise<T, states>(P));
    status = detail::first_failure(counted_, status, scatter.status);
    if (status != Status::ok) return status;
    for (State& particle : cloud_.points) particle = In::plus(centre, scatter.draw(cloud_.draws));
    cloud_.level_weights();
    return cloud_.status = Status::ok;
  }

  /// The verdict on what the constructor was given.
  Status status() const { return detail::first_failure(cloud_.status, stepper_.status()); }

  /// The weighted mean, worked out at each call. It may lie between the peaks of the cloud.
  State state() const { return cloud_.mean(); }

  /// The weighted covariance about that mean.
  const Matrix<T, states> covariance() const { return cloud_.covariance(); }

  /// The block of it for these entries, in their order. All NaN if they are not valid.
  template <int Count>
  const Matrix<T, Count> covariance(const Entries<Count>& entries) const {
    const bool valid = detail::check_entries<states>(entries) == Status::ok;
    const Matrix<T, states> P = covariance();
    return detail::matrix_of<T, Count>(
        [&](int i, int j) { return valid ? P(entries[i], entries[j]) : detail::not_a_number<T>; });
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
  template <class Initial>
  static State unjudged(const Initial& x) {
    Status ignored = Status::ok;
    return detail::take_state<In>(x, ignored);
  }

  Status counted_;
  detail::Cloud<In> cloud_;
  detail::Stepper<detail::ByParticles, T, states, Measurements, Controls> stepper_;
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
