// A filter for the highest rates: the steady gain, and no covariance to step.
//
//   kalman::ConstantGainFilter<float, 4, 2> filter(x0, motion, gps);
#pragma once

#include <kalman/tuning/steady_state.hpp>

namespace kalman {

/// A filter that steps the state alone, with the steady gain. It is right when every predict is
/// followed by one whole reading, and its start was about as good as the steady covariance says.
template <class T, int States, int Measurements, int Controls = 0>
class ConstantGainFilter {
  using In = detail::Space<Vector<T, States>>;
  using With = detail::Arithmetic<T>;

 public:
  /// Solves for the steady state, which allocates; the steps do not.
  template <class Initial>
  ConstantGainFilter(const Initial& x0, const LinearProcess<T, States, Controls>& process,
                     const LinearSensor<T, States, Measurements>& sensor)
      : process_(process),
        sensor_(sensor),
        steady_(kalman::steady_state(process, sensor)),
        innovation_(detail::to_block(steady_.predicted), detail::Access::parts(sensor).H,
                    detail::Access::parts(sensor).R) {
    status_ =
        detail::first_failure(detail::take_finite<detail::Role::state>(x0, x_), steady_.status);
  }

  /// x = F x + B u. A control that is left out is zero.
  template <class... Control>
  Status predict(const Control&... u) {
    if (status_ != Status::ok) return status_;
    const auto step = [&](const Vector<T, States>& x, const auto&, const auto&) { return keep(x); };
    return detail::linearise_process<In>(detail::LinearOnly(), process_, x_, steady_, step, u...);
  }

  /// x = x + K (z - H x), unless the reading is outside the gate.
  template <class Reading>
  UpdateResult<T, Measurements> update(const Reading& z, const Gate& gate = {}) {
    UpdateResult<T, Measurements> result(Status::ok);
    auto& parts = detail::Access::parts(result);
    parts.used.set_all();
    parts.iterations = 1;
    const auto correct = [&](const auto& y, const auto&, const auto&) {
      const auto w = innovation_.decorrelated(y);
      const Status verdict = detail::judge(parts, innovation_, y, w, gate);
      return verdict != Status::ok
                 ? verdict
                 : keep(In::plus(x_, detail::to_eigen<T>(innovation_.correction(w))));
    };
    Vector<T, Measurements> reading;
    Status status = detail::first_failure(status_, gate.status(),
                                          detail::take_finite<detail::Role::reading>(z, reading));
    if (status == Status::ok)
      status = detail::linearise_sensor<In>(detail::LinearOnly(), sensor_, x_, steady_, reading,
                                            correct);
    parts.status = status;
    return status == Status::ok || status == Status::gated ? result
                                                           : UpdateResult<T, Measurements>(status);
  }

  /// Starts again from x, if it is finite and there is a steady state.
  template <class Initial>
  Status reset(const Initial& x) {
    Vector<T, States> given;
    const Status status =
        detail::first_failure(steady_.status, detail::take_finite<detail::Role::state>(x, given));
    return status != Status::ok ? status : status_ = keep(given);
  }

  /// The verdict on the start and on the models' steady state.
  Status status() const { return status_; }

  /// The estimate, x.
  const Vector<T, States>& state() const { return x_; }

  /// The covariances and the gain.
  const SteadyState<T, States, Measurements>& steady_state() const { return steady_; }

 private:
  Status keep(const Vector<T, States>& x) {
    if (!detail::all_finite(x)) return Status::not_finite;
    x_ = x;
    return Status::ok;
  }

  LinearProcess<T, States, Controls> process_;
  LinearSensor<T, States, Measurements> sensor_;
  SteadyState<T, States, Measurements> steady_;
  detail::FullInnovation<With, States, Measurements> innovation_;
  Vector<T, States> x_;
  Status status_;
};

}  // namespace kalman
