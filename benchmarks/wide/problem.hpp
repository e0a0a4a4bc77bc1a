// wide: one update of 24 states by precise, correlated rows, of which there may be 36. Either all
// of them are there, or 4. Each step starts from the same prior.
#pragma once

#include "harness/harness.hpp"

namespace bench {

constexpr int wide_states = 24;
constexpr int most_rows = 36;

/// The first `rows` rows of the problem, in matrices of run-time size.
class WideUpdate : public Contender {
 public:
  WideUpdate(const Problem& p, int rows)
      : H_(p.H.topRows(rows)),
        R_(p.R.topLeftCorner(rows, rows)),
        z_(p.readings.col(0).head(rows)) {}

 protected:
  Eigen::MatrixXd H_, R_;
  Eigen::VectorXd z_;
};

template <class AnyUpdate>
bool add_wide(const std::string& name) {
  for (const int rows : {4, most_rows}) {
    add("wide", wide_states, rows, name, {[rows] {
          return std::make_unique<AnyUpdate>(precise_problem(wide_states, most_rows), rows);
        }});
  }
  return true;
}

}  // namespace bench
