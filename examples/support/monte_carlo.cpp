#include "support/monte_carlo.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace support {

MonteCarlo::MonteCarlo(const Names& states)
    : states_(states), actual_(states.size()), estimated_(states.size()) {}

void MonteCarlo::add(const Table& results, const Table& log) {
  for (std::size_t i = 0; i < states_.size(); ++i) {
    const Values error = errors(results, log, {states_[i]});
    const Values& sd = results["sd_" + states_[i]];
    for (std::size_t step = 0; step < error.size(); ++step) {
      actual_[i].add(step, error[step]);
      estimated_[i].add(step, sd[step]);
    }
  }
  ++runs_;
}

void MonteCarlo::print(const Program& program) const {
  const auto last = [](const std::vector<StepRms>& states) {
    Values values;
    for (const StepRms& state : states) values.push_back(state.last());
    return values;
  };
  program.print("At the last step, over %d runs, in %s\n", runs_, join(states_, ", ").c_str());
  print_values(program, "  real RMS error", last(actual_), 4);
  print_values(program, "  the filter's sd", last(estimated_), 4);
}

Panel& MonteCarlo::panel(Figure& figure, const std::string& what, const std::string& unit,
                         const std::string& name, const Values& t) const {
  const auto i =
      static_cast<std::size_t>(std::find(states_.begin(), states_.end(), name) - states_.begin());
  return figure
      .panel(what + ": sd over " + std::to_string(runs_) + " runs", "time (s)", "sd (" + unit + ")")
      .line("actual", t, actual_.at(i).values(), Role::truth)
      .dashed("estimated", t, estimated_.at(i).values(), Role::estimate);
}

}  // namespace support
