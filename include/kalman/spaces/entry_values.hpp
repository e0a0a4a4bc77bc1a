// Reads and writes entries of a state by their rows of P. An entry of a vector, a number or an
// angle has a value of its own. One of a rotation has none: that part is written whole.
#pragma once

#include <kalman/spaces/entries.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class X, class = void>
inline constexpr bool has_parts = false;
template <class X>
inline constexpr bool has_parts<X, std::void_t<decltype(X::parts)>> = true;

// Calls body(part, first row) for x, for its parts, and for theirs.
template <class X, class Body>
void each_part(X& x, int row, const Body& body) {
  body(x, row);
  if constexpr (has_parts<X>) {
    std::apply(
        [&](auto... members) {
          ((each_part(x.*members, row, body), row += dof_of<std::decay_t<decltype(x.*members)>>),
           ...);
        },
        X::parts);
  }
}

// Calls change(value) on entry i, if it has a value. Returns whether it has.
template <class T, class X, class Change>
bool with_entry(X& x, int i, const Change& change) {
  bool found = false;
  each_part(x, 0, [&](auto& part, int row) {
    using Own = std::decay_t<decltype(part)>;
    if (i < row || i >= row + dof_of<Own>) return;
    if constexpr (is_eigen<Own>) {
      change(part[i - row]);
    } else if constexpr (std::is_same_v<Own, T>) {
      change(part);
    } else if constexpr (std::is_same_v<Own, Angle<T>>) {
      T angle = part.radians();
      change(angle);
      part = angle;
    }
    found = found || is_numeric<Own> || std::is_same_v<Own, Angle<T>>;
  });
  return found;
}

template <class In, class T = typename In::Scalar>
std::optional<T> entry_of_point(typename In::Point x, int i) {
  std::optional<T> value;
  with_entry<T>(x, i, [&](T& entry) { value = entry; });
  return value;
}

// Sets valid entries to a vector of their values, or to a part whose rows they are.
template <class In, int K, class Values>
Status set_entries(typename In::Point& x, const Entries<K>& entries, const Values& values) {
  using T = typename In::Scalar;
  bool found = true;
  Status status = Status::ok;
  if constexpr (is_numeric<Values>) {
    Vector<T, K> numbers;
    status = take_finite<Role::state>(values, numbers);
    for (int u = 0; u < K; ++u)
      found &= with_entry<T>(x, entries[u], [&](T& entry) { entry = numbers[u]; });
  } else {
    bool written = false;
    each_part(x, 0, [&](auto& part, int row) {
      using Own = std::decay_t<decltype(part)>;
      if constexpr (!is_numeric<Own> && dof_of<Own> == K &&
                    std::is_assignable_v<Own&, const Values&>) {
        if (row == entries[0]) part = values;
        written = written || row == entries[0];
      }
    });
    found = written;
    for (int u = 0; u < K; ++u) found &= entries[u] == entries[0] + u;
  }
  In::normalise(x);
  return first_failure(status, require(found, Status::invalid_argument));
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
