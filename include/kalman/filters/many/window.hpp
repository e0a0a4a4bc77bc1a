// Readings that come in thousands all look at the same few states. So once those are known, the
// state is seeded once, with short duals whose directions are just these. Its other entries carry a
// mark, which shows when a reading looks outside the window after all.
#pragma once

#include <kalman/filters/linearise/linearise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

inline constexpr int window_size = 8;

// Whether a window can give this sensor's linearisation.
template <class In, class Method, class Terms, class AnyReading>
constexpr bool fits_window() {
  if constexpr (Terms::linear || is_on_entries<Terms> || Method::needs_factor) {
    return false;
  } else {
    return is_large<In::dof> && !Terms::has_jacobian && is_generic<typename Terms::Callable> &&
           std::is_same_v<typename Terms::Pattern, Undeclared> && AnyReading::Out::flat;
  }
}

template <class In>
class Window {
  using T = typename In::Scalar;
  using D = Dual<T, window_size>;
  static constexpr unsigned outside = 1;

 public:
  int columns[window_size] = {};
  int count = 0;

  // `used` has at most `window_size` entries.
  Window(const typename In::Point& x, const IndexSet<In::dof>& used)
      : x_(x), seeded_(seed(x, used)) {
    for (int j = 0; j < In::dof; ++j) {
      places_[j] = used.has(j) ? count : -1;
      if (used.has(j)) columns[count++] = j;
    }
  }

  // The linearisation in the window's columns. Its status is `no_model` if that is not all of it.
  template <class Terms, class AnyReading, class Covariance>
  auto linearise(const Terms& sensor, const AnyReading& reading, const Covariance& P) const {
    using Out = typename AnyReading::Out;
    using Noise = decltype(reading.noise(sensor, x_));
    const Vector<D, Out::dof> y = as_point<Out, D>(sensor.function(seeded_));
    typename Out::Point h;
    Gradients<T, Out::dof, window_size, 0, Search::nothing> H{Unfilled()};
    unsigned marks = 0;
    Out::read(y, h, 0, [&](int i, const D& output) { marks |= H.store_row(i, 0, output); });

    LinearisedSensor<T, Block<T, Out::dof, window_size>, Noise> linear{
        reading.residual(h), dense(H), reading.noise(sensor, x_), Status::ok};
    linear.status = (marks & outside) != 0 ? Status::no_model : fresh_status<Noise>(linear.noise);
    const auto whole_H = [&](int i, int j) {
      return places_[j] < 0 ? 0 : linear.jacobian(i, places_[j]);
    };
    wrap_read_angles<In>(linear.residual, whole_H, sensor, reading, x_, P);
    if constexpr (AnyReading::skipping) {
      return without_missing(linear, reading.present);
    } else {
      return linear;
    }
  }

 private:
  KALMAN_NOINLINE static Lifted<In, D> seed(const typename In::Point& x,
                                            const IndexSet<In::dof>& used) {
    Vector<D, In::dof> step;
    for (int j = 0, direction = 0; j < In::dof; ++j) {
      make_variable(step.data()[j], T(0), used.has(j) ? direction++ : -1);
      storage_of(step.data()[j]).mark(used.has(j) ? 0 : outside);
    }
    return In::plus(x, step);
  }

  const typename In::Point& x_;
  Lifted<In, D> seeded_;
  int places_[std::size_t{In::dof}];  // of each entry among the columns, or -1
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
