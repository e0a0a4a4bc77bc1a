// A std::array of parts, as a part. Its rows of P are those of one element after another.
#pragma once

#include <kalman/spaces/space.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class X>
inline constexpr bool is_array_of_parts = false;
template <class Element, std::size_t Count>
inline constexpr bool is_array_of_parts<std::array<Element, Count>> = true;

// Each call is a loop over the elements, so a long array costs no more code than a short one.
template <class Element, std::size_t Count>
struct Space<std::array<Element, Count>> {
  static_assert(Count > 0, "kalman: an array of parts needs at least one element");
  using Own = Space<Element>;
  using Point = std::array<Element, Count>;
  using Scalar = typename Own::Scalar;
  static constexpr int dof = static_cast<int>(Count) * Own::dof;
  static constexpr bool flat = false;
  static constexpr bool wraps = Own::wraps;
  static constexpr bool curved = Own::curved;
  static constexpr bool built_in = Own::built_in;
  using Step = Vector<Scalar, dof>;

  template <class U>
  static std::array<Lifted<Own, U>, Count> plus(const Point& x, const Vector<U, dof>& step) {
    std::array<Lifted<Own, U>, Count> out;
    each([&](std::size_t k, int row) { out[k] = Own::plus(x[k], rows(step, row)); });
    return out;
  }
  template <class D>
  static constexpr bool accepts() {
    return Own::template accepts<D>();
  }
  static Point beside(const Point& x, const Step& step) {
    Point out;
    each([&](std::size_t k, int row) { out[k] = Own::beside(x[k], rows(step, row)); });
    return out;
  }
  static Step minus(const Point& y, const Point& x) {
    Step out;
    each([&](std::size_t k, int row) { set_rows(out, row, Own::minus(y[k], x[k])); });
    return out;
  }
  static void normalise(Point& x) {
    for (Element& element : x) Own::normalise(element);
  }
  static Scalar checksum(const Point& x) {
    Scalar sum = 0;
    for (const Element& element : x) sum += Own::checksum(element);
    return sum;
  }
  static Step sizes(const Point& x) {
    Step out;
    each([&](std::size_t k, int row) { set_rows(out, row, Own::sizes(x[k])); });
    return out;
  }
  static Scalar turn(const Step& step) {
    Scalar most = 0;
    each([&](std::size_t, int row) { most = greater(most, Own::turn(rows(step, row))); });
    return most;
  }
  static constexpr bool is_angle(int row) { return Own::is_angle(row % Own::dof); }

  template <class D, class Duals>
  static void seed(Duals& out, const Point& x, int first) {
    each([&](std::size_t k, int row) { Own::template seed<D>(out[k], x[k], first + row); });
  }
  template <class D, class Duals, class OnRow>
  static void read(const Duals& y, Point& x, int first, const OnRow& on_row) {
    each([&](std::size_t k, int row) { Own::template read<D>(y[k], x[k], first + row, on_row); });
  }

 private:
  // Calls body(k, its first row) for each element.
  template <class Body>
  static void each(const Body& body) {
    for (std::size_t k = 0; k < Count; ++k) body(k, static_cast<int>(k) * Own::dof);
  }

  template <class U>
  static Vector<U, Own::dof> rows(const Vector<U, dof>& step, int row) {
    Vector<U, Own::dof> out;
    repeat<Own::dof>([&](int i) { out.data()[i] = step.data()[row + i]; });
    return out;
  }

  static void set_rows(Step& step, int row, const Tangent<Own>& given) {
    repeat<Own::dof>([&](int i) { step.data()[row + i] = given.data()[i]; });
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
