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

/// `Count` rows of P, in an order. Made by `entries`, `entries_from` or `entries_of`, or as
/// `{array}`. If they are parts of a struct `Whole`, they count from its first row, wherever it
/// lies in the state.
template <int Count, class Whole = void>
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

/// `Count` rows of P, one after another from this one on.
template <int Count, class Row>
constexpr Entries<Count> entries_from(Row first) {
  static_assert(Count > 0, "kalman: entries_from needs a count of at least one");
  const int row = entries(first)[0];
  Entries<Count> out{};
  for (int u = 0; u < Count; ++u) out.rows[static_cast<std::size_t>(u)] = row < 0 ? -1 : row + u;
  return out;
}

/// The rows of these parts of a struct, one part after another. The struct is the state, or stands
/// once within it.
template <class X, class... Members>
Entries<(dof_of<Members> + ...), X> entries_of(Members X::*... members) {
  Entries<(dof_of<Members> + ...), X> out{};
  std::size_t place = 0;
  const auto add = [&](int first, int count) {
    for (int i = 0; i < count; ++i) out.rows[place++] = first < 0 ? -1 : first + i;
  };
  (add(detail::Space<X>::row_of(members), dof_of<Members>), ...);
  return out;
}

/// The rows of element k of a part that is an array. If it has no such element, a call that is
/// given them answers `invalid_argument`.
template <class X, class Element, std::size_t Size, class Index,
          std::enable_if_t<std::is_integral_v<Index> || std::is_enum_v<Index>, int> = 0>
Entries<dof_of<Element>, X> entries_of(std::array<Element, Size> X::*array, Index k) {
  const int first = detail::Space<X>::row_of(array);
  const bool exists = first >= 0 && static_cast<std::uint64_t>(k) < Size;
  const int row = exists ? first + static_cast<int>(k) * dof_of<Element> : -1;
  return {entries_from<dof_of<Element>>(row).rows};
}

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class X, class = void>
inline constexpr bool has_parts = false;
template <class X>
inline constexpr bool has_parts<X, std::void_t<decltype(X::parts)>> = true;

// How often a struct stands within a state, and its first row if that is once.
struct Places {
  int count = 0;
  int row = 0;
};

template <class Whole, class X>
constexpr Places places_of() {
  if constexpr (is_array_of_parts<X>) {
    using Element = typename X::value_type;
    constexpr int size = dof_of<X> / dof_of<Element>;
    constexpr Places each = places_of<Whole, Element>();
    return {size * each.count, each.row};
  } else if constexpr (!has_parts<X>) {
    return {};
  } else if constexpr (std::is_base_of_v<Whole, X> &&
                       std::is_same_v<decltype(X::parts), decltype(Whole::parts)>) {
    return {1, 0};
  } else {
    Places all;
    int row = 0;
    const auto look_in = [&](auto member) {
      using Own = std::decay_t<decltype(std::declval<X>().*member)>;
      const Places found = places_of<Whole, Own>();
      all = {all.count + found.count, all.row + found.row + found.count * row};
      row += dof_of<Own>;
    };
    std::apply([&](auto... members) { (look_in(members), ...); }, X::parts);
    return all;
  }
}

// The row of the state at which entries of `Whole` start to count.
template <class In, class Whole>
constexpr int first_row_of() {
  if constexpr (std::is_void_v<Whole> || In::flat) {
    return 0;
  } else {
    constexpr Places places = places_of<Whole, typename In::Point>();
    static_assert(places.count == 1,
                  "kalman: entries_of takes parts of the state, or of a struct that stands once "
                  "within it; otherwise give the rows with entries()");
    return places.row;
  }
}

// These entries as rows of the state.
template <class In, int Count, class Whole>
constexpr Entries<Count> placed(const Entries<Count, Whole>& entries) {
  Entries<Count> out{entries.rows};
  for (int& row : out.rows) row += row < 0 ? 0 : first_row_of<In, Whole>();
  return out;
}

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
