// Arguments of a mixture's calls that differ between its modes.
#pragma once

#include <kalman/core/types.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// One argument of a call for each mode. Made by `per_mode`.
template <class... Models>
struct PerMode {
  std::tuple<const Models&...> models;  ///< References, for the length of the call.
};

/// Stands for any argument of a MultipleModelFilter's steps that differs between modes.
template <class... Models>
PerMode<Models...> per_mode(const Models&... models) {
  return {{models...}};
}

namespace detail {

// Gives one mode's share of an argument.
template <int Mode, int Modes>
struct PickMode {
  template <class Argument>
  const Argument& operator()(const Argument& argument) const {
    return argument;
  }
  template <class... Models>
  const auto& operator()(const PerMode<Models...>& argument) const {
    static_assert(sizeof...(Models) == Modes, "kalman: per_mode needs one argument for each mode");
    return std::get<std::size_t{Mode}>(argument.models);
  }
};

// Calls body(mode, pick) for each mode.
template <int Modes, int Mode = 0, class Body>
void each_mode(const Body& body) {
  if constexpr (Mode < Modes) {
    body(std::size_t{Mode}, PickMode<Mode, Modes>());
    each_mode<Modes, Mode + 1>(body);
  }
}

}  // namespace detail
}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
