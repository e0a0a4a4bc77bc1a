// Reads and writes entries of a state by their rows of P. An entry of a vector, a number or an
// angle has a value of its own. One of a rotation has none: that part is written whole.
#pragma once

#include <kalman/spaces/entries.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

template <class Group>
class InWorld;

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// Calls body(part, first row) for x, for its parts, and for theirs.
template <class X, class Body>
void each_part(X& x, int row, const Body& body) {
  body(x, row);
  if constexpr (is_array_of_parts<X>) {
    for (auto& element : x) {
      each_part(element, row, body);
      row += dof_of<typename X::value_type>;
    }
  } else if constexpr (has_parts<X>) {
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

// A pose has parts, but a step moves them together.
template <class X, class = void>
inline constexpr bool is_pose = false;
template <class X>
inline constexpr bool is_pose<X, std::void_t<StepOf<X>>> = has_parts<X>;

template <class X>
inline constexpr bool is_in_world = false;
template <class Group>
inline constexpr bool is_in_world<InWorld<Group>> = true;

// Whether some rows of a pose are `named` and others not, although their errors are bound up with
// each other. In the world's frame the attitude's error swings all the rest. In the body's, the
// attitude gives the axes of the rest, which matters if it is `replaced`.
template <class In, class Named>
bool splits_a_pose(typename In::Point x, const Named& named, bool replaced) {
  bool split = false;
  each_part(x, 0, [&](auto& part, int row) {
    using Own = std::decay_t<decltype(part)>;
    if constexpr (is_pose<Own>) {
      int count = 0;
      bool turns = false;
      for (int i = row; i < row + dof_of<Own>; ++i) {
        count += int{named(i)};
        turns |= named(i) && (In::is_angle(i) || !entry_of_point<In>(x, i));
      }
      split |= count > 0 && count < dof_of<Own> && (is_in_world<Own> || (replaced && turns));
    }
  });
  return split;
}

// Sets valid entries to a vector of their values, or to a part whose rows they are.
template <class In, int K, class Values>
Status set_entries(typename In::Point& x, const Entries<K>& entries, const Values& values) {
  using T = typename In::Scalar;
  bool found = true;
  Status status = Status::ok;
  if constexpr (is_numeric<Values>) {
    Vector<T, K> numbers;
    status = convert_finite<Role::state>(values, numbers);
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
