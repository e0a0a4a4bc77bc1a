#include "support/plot/axis.hpp"

#include <algorithm>
#include <cmath>

#include "support/table.hpp"
#include "support/text.hpp"

namespace support::plot {
namespace {

/// The 1, 2 or 5 times a power of ten that is nearest to `rough`.
double round_step(double rough) {
  const double power = std::pow(10, std::floor(std::log10(rough)));
  const double lead = rough / power;
  return power * (lead < 1.5 ? 1 : lead < 3.2 ? 2 : lead < 7.1 ? 5 : 10);
}

/// With a true minus sign, and 1e6 for 1e+06.
std::string typeset(std::string number) {
  if (const std::size_t e = number.find('e'); e != std::string::npos) {
    number = number.substr(0, e + 1) + std::to_string(std::stoi(number.substr(e + 1)));
  }
  return number[0] == '-' ? "\xE2\x88\x92" + number.substr(1) : number;
}

Ticks linear_ticks(Interval range, double count) {
  const double step = round_step((range.end - range.begin) / count);
  const double first = std::ceil(range.begin / step - 1e-9);
  const double last = std::floor(range.end / step + 1e-9);
  const bool long_labels = std::max(std::abs(first), std::abs(last)) > 1e4;
  const double origin = long_labels ? first : 0;
  const double largest = std::max(std::abs(first - origin), std::abs(last - origin)) * step;
  const bool plain = step > 0.9e-4 && largest < 1e6;
  const int decimals = static_cast<int>(std::ceil(-std::log10(step) - 1e-9));

  Ticks ticks;
  if (long_labels) ticks.offset = typeset(to_text(origin * step, 15));
  for (int i = 0; i <= last - first; ++i) {
    const double shown = (first - origin + i) * step;
    ticks.marks.push_back(
        {(first + i) * step, typeset(plain ? to_fixed(shown, decimals) : to_text(shown, 5))});
  }
  return ticks;
}

Ticks log_ticks(Interval range, double count) {
  const double decades = range.end - range.begin;
  if (decades < 1) {
    Ticks ticks = linear_ticks({std::pow(10, range.begin), std::pow(10, range.end)}, count);
    for (Tick& tick : ticks.marks) tick.position = std::log10(tick.position);
    return ticks;
  }
  const int stride = static_cast<int>(std::ceil(decades / (1.5 * count)));
  Ticks ticks;
  for (int power = static_cast<int>(std::floor(range.begin)); power <= range.end; ++power) {
    if (power % stride != 0) continue;
    for (const double lead : {1.0, 2.0, 5.0}) {
      const double place = power + std::log10(lead);
      if ((lead > 1 && decades > count / 2) || place < range.begin || place > range.end) continue;
      ticks.marks.push_back({place, typeset(to_text(lead * std::pow(10, power), 5))});
    }
  }
  return ticks;
}

}  // namespace

double position(double value, bool log) {
  if (!std::isfinite(value) || (log && value <= 0)) return missing;
  return log ? std::clamp(std::log10(value), -150.0, 150.0) : std::clamp(value, -1e150, 1e150);
}

void Extent::include(double value) {
  if (value < low) low = value;
  if (value > high) high = value;
}

Interval Extent::padded(double share) const {
  if (empty()) return {0, 1};
  const double size = std::max(std::abs(low), std::abs(high));
  if (size < 1e-150) return {-1, 1};
  const double margin = high - low > 1e-13 * size ? share * (high - low) : 0.1 * size;
  return {low - margin, high + margin};
}

double Axis::pixel_at(double place) const {
  const double share = std::clamp((place - range.begin) / (range.end - range.begin), -1e6, 1e6);
  return first_pixel + share * (last_pixel - first_pixel);
}

Ticks Axis::ticks(double spacing) const {
  const double count = std::max(2.0, std::abs(last_pixel - first_pixel) / spacing);
  if (!log) return linear_ticks(range, count);
  // Any narrower, and the powers of the two ends could be one number.
  return range.end - range.begin > 1e-13 ? log_ticks(range, count) : Ticks{};
}

}  // namespace support::plot
