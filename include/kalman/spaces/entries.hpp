// Names a part of the state, for the calls that are about one.
//
//   auto pose = kalman::entries(0, 1, 2);                     // rows of P
//   auto bias = kalman::entries_of(&Nav<double>::gyro_bias);  // the rows of a named part
//
// The count is fixed at compile time and the values are not. A call that is given an entry that is
// out of range, or one twice, answers `invalid_argument`.
#pragma once

#include <kalman/kernels/index_set.hpp>
#include <kalman/spaces/parts.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// `Count` rows of P, in an order. Made by `entries` or `entries_of`.
template <int Count>
struct Entries {
  std::array<int, std::size_t{Count}> rows;  ///< Each from 0 to the number of states less one.

  /// The row at this place in the list.
  constexpr int operator[](int place) const { return rows[static_cast<std::size_t>(place)]; }
};

/// These rows of P.
template <class... Rows>
constexpr Entries<int{sizeof...(Rows)}> entries(Rows... rows) {
  static_assert(sizeof...(Rows) > 0 && ((std::is_integral_v<Rows> || std::is_enum_v<Rows>)&&...),
                "kalman: entries() takes whole numbers, and at least one");
  // A wider number that is out of range must stay so.
  return {{(static_cast<std::uint64_t>(rows) < max_size ? static_cast<int>(rows) : -1)...}};
}

/// The rows of these parts of a struct, one part after another.
template <class X, class... Members>
Entries<(dof_of<Members> + ...)> entries_of(Members X::*... members) {
  Entries<(dof_of<Members> + ...)> out{};
  std::size_t place = 0;
  const auto add = [&](int first, int count) {
    for (int i = 0; i < count; ++i) out.rows[place++] = first < 0 ? -1 : first + i;
  };
  (add(detail::Space<X>::row_of(members), dof_of<Members>), ...);
  return out;
}

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// The verdict on these entries, as rows of N.
template <int N, int Count>
Status check_entries(const Entries<Count>& entries) {
  IndexSet<N> seen{};
  bool valid = true;
  repeat<Count>([&](int u) {
    valid = valid && entries[u] >= 0 && entries[u] < N && !seen.has(entries[u]);
    if (valid) seen.add(entries[u]);
  });
  return require(valid, Status::invalid_argument);
}

template <class T, int N, int Count>
Vector<T, Count> gathered(const Vector<T, N>& x, const Entries<Count>& entries) {
  Vector<T, Count> out;
  repeat<Count>([&](int u) { out.data()[u] = x.data()[entries[u]]; });
  return out;
}

// x with these entries replaced.
template <class T, int N, int Count>
Vector<T, N> scattered(Vector<T, N> x, const Entries<Count>& entries,
                       const Vector<T, Count>& values) {
  repeat<Count>([&](int u) { x.data()[entries[u]] = values.data()[u]; });
  return x;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
