// A filter for the highest rates: the steady gain, and no covariance to step.
//
//   kalman::ConstantGainFilter<float, 4, 2> filter(x0, motion, gps);
#pragma once

#include <kalman/tuning/steady_state.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// A P that has settled. It has the calls of FullCovariance, and no step changes it.
template <class T, int N, int M>
struct SettledCovariance {
  static constexpr bool searches = false;
  FullInnovation<Arithmetic<T>, N, M> settled;

  template <class... Terms>
  static Absent predicted(const Terms&...) {
    return {};
  }
  template <class Linearisation>
  const auto& innovation(const Linearisation&) const {
    return settled;
  }
  template <class... Terms>
  static Absent corrected(const Terms&...) {
    return {};
  }
  static bool store_if_finite(Absent, T state_sum) { return is_finite(state_sum); }
};

}  // namespace detail

/// A filter that steps the state alone, with the steady gain. It is right when every predict is
/// followed by one whole reading, and its start was about as good as the steady covariance says.
template <class T, int States, int Measurements, int Controls = 0>
class ConstantGainFilter {
  using In = detail::Space<Vector<T, States>>;

 public:
  /// Solves for the steady state, which allocates; the steps do not.
  template <class Initial>
  ConstantGainFilter(const Initial& x0, const LinearProcess<T, States, Controls>& process,
                     const LinearSensor<T, States, Measurements>& sensor)
      : process_(process),
        sensor_(sensor),
        steady_(kalman::steady_state(process, sensor)),
        estimate_{{{detail::to_block(steady_.predicted), terms_of(sensor).H, terms_of(sensor).R}},
                  {},
                  Status::ok} {
    estimate_.status = detail::first_failure(
        detail::convert_finite<detail::Role::state>(x0, estimate_.x), steady_.status);
  }

  /// x = F x + B u. A control that is left out is zero.
  template <class... Control>
  Status predict(const Control&... u) {
    return detail::fused([&] {
      return detail::predict_by(estimate_, detail::LinearOnly(), terms_of(process_), u...);
    });
  }

  /// x = x + K (z - H x), unless the reading is outside the gate.
  template <class Reading>
  UpdateResult<T, Measurements> update(const Reading& z, const Gate& gate = {}) {
    return detail::fused([&] {
      return detail::update_by(estimate_, detail::LinearOnly(), terms_of(sensor_), z, gate);
    });
  }

  /// Starts again from x, if it is finite and there is a steady state.
  template <class Initial>
  Status reset(const Initial& x) {
    Vector<T, States> given;
    const Status status = detail::first_failure(
        steady_.status, detail::convert_finite<detail::Role::state>(x, given));
    if (status != Status::ok) return status;
    estimate_.x = given;
    return estimate_.status = status;
  }

  /// The verdict on the start and on the models' steady state.
  Status status() const { return estimate_.status; }

  /// The estimate, x.
  const Vector<T, States>& state() const { return estimate_.x; }

  /// The covariances and the gain.
  const SteadyState<T, States, Measurements>& steady_state() const { return steady_; }

 private:
  LinearProcess<T, States, Controls> process_;
  LinearSensor<T, States, Measurements> sensor_;
  SteadyState<T, States, Measurements> steady_;
  detail::Estimate<In, detail::SettledCovariance<T, States, Measurements>> estimate_;
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
