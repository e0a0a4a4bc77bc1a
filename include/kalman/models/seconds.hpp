// A std::chrono duration as the dt of a model.
#pragma once

#include <kalman/core/types.hpp>

#include <kalman/core/hide_macros.hpp>

// After hide_macros.hpp, since it declares abs, round, min and max.
#include <chrono>

namespace KALMAN_NAMESPACE::detail {

template <class T, class Rep, class Period>
T seconds_in(const std::chrono::duration<Rep, Period>& duration) {
  return std::chrono::duration<T>(duration).count();
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
