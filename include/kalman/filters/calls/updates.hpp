// `update`, `update_many` and `score`, written once for the filters and for all that wraps them.
#pragma once

#include <kalman/filters/calls/candidates.hpp>
#include <kalman/filters/calls/stepper.hpp>
#include <kalman/filters/many/update_many.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// A step is called as step(stepper, estimate, args...), with the arguments of the user's call. If
// the estimate is const, it is only asked what it makes of them.

struct Update {
  template <class AnyStepper, class AnyEstimate, class... Args>
  KALMAN_INLINE auto operator()(const AnyStepper& stepper, AnyEstimate& estimate,
                                const Args&... args) const {
    return stepper.update(estimate, args...);
  }
};

template <class Range>
struct UpdateMany {
  Range& range;

  template <class AnyStepper, class AnyEstimate, class... Args>
  KALMAN_NOINLINE auto operator()(const AnyStepper& stepper, AnyEstimate& estimate,
                                  const Args&... args) const {
    return update_many(estimate, stepper.method, range, args...);
  }
};

// Calls found(k, NIS) for each candidate.
template <class Found>
struct ScoreCandidates {
  Found found;

  template <class AnyStepper, class AnyEstimate, class Sensor, class Candidates>
  Status operator()(const AnyStepper& stepper, const AnyEstimate& estimate, const Sensor& sensor,
                    const Candidates& z) const {
    static_assert(is_sensor<Sensor>,
                  "kalman: score(sensor, candidates, nis) takes a sensor; make one of a function "
                  "with make_sensor(h, R)");
    return score_candidates(estimate, stepper.method, terms_of(sensor), z, found);
  }
};

}  // namespace detail

/// The calls by which readings reach a filter, a Smoother, a MultipleModelFilter or particles.
/// `Self` only says how it applies a step, in a static `apply(self, step, args...)`.
template <class Self, class T>
class Updates {
 public:
  /// Corrects the estimate with a reading z, and returns an UpdateResult. The options are a Gate,
  /// `skip_missing`, `own_noise`, `with_gain`, Iterations, `hold` and `huber`.
  ///
  ///     update(z, options...)            its own linear sensor
  ///     update(sensor, z, options...)    this sensor
  ///     update(h, z, options...)         h(x), with its own R
  ///     update(linearised<MaxRows>(H, R), y, options...)    the caller's own residual y
  template <class... Args>
  KALMAN_INLINE auto update(const Args&... args) {
    return Self::apply(static_cast<Self&>(*this), detail::Update(), args...);
  }

  /// Any number of independent readings as one update. For each item of `range`,
  /// `to_reading(item)` gives a `reading(sensor, z)`; none is stored. The options are those of
  /// `update`, but for `with_gain`, and also `leave_one_out` and `on_each`. A Gate by itself judges
  /// each reading against the prediction. Any reading that is refused, other than by the gate,
  /// refuses them all. Each R must be definite. Those two options, Iterations and a mixture walk
  /// the range again, and one that then differs is an `invalid_argument`.
  template <class Range, class ToReading, class... Options>
  ManyResult<T> update_many(Range&& range, const ToReading& to_reading, const Options&... options) {
    return Self::apply(static_cast<Self&>(*this),
                       detail::UpdateMany<std::remove_reference_t<Range>>{range}, to_reading,
                       options...);
  }

  /// The statistics that `update` would return, without applying the reading.
  template <class... Args>
  auto score(const Args&... args) const {
    return Self::apply(static_cast<const Self&>(*this), detail::Update(), args...);
  }

  /// The NIS of each column of `candidates`, as a reading of this sensor; a single filter
  /// factorises S once. `nis` is resized to hold one for each. A candidate that `update` would
  /// refuse gets infinity. If the sensor is refused, `nis` is as it was.
  template <class Sensor, class Candidates, int Rows, int Cols, int Layout>
  Status score(const Sensor& sensor, const Candidates& candidates,
               Eigen::Matrix<T, Rows, Cols, Layout>& nis) const {
    static_assert(Rows == Eigen::Dynamic || Cols == Eigen::Dynamic,
                  "kalman: nis is a vector of dynamic size");
    return detail::with_entries(candidates, [&](const auto& z) {
      const auto resize = [&] { nis.resize(Cols == 1 ? z.cols() : 1, Cols == 1 ? 1 : z.cols()); };
      const auto found = [&](Eigen::Index k, T value) {
        if (k == 0) detail::out_of_line(resize);
        nis.data()[k] = value;
      };
      const Status status = Self::apply(static_cast<const Self&>(*this),
                                        detail::ScoreCandidates<decltype(found)>{found}, sensor, z);
      if (status == Status::ok) resize();
      return status;
    });
  }
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
