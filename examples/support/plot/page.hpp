// Lays out a figure: rows of panels, each with its title and legend above the data.
//
//   const std::string svg = draw_page(title, subtitle, panels);
#pragma once

#include <string>
#include <vector>

#include "support/plot.hpp"

namespace support::plot {

std::string draw_page(const std::string& title, const std::string& subtitle,
                      const std::vector<const Content*>& panels);

}  // namespace support::plot
