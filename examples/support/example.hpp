// Everything an example program needs. Start reading at program.hpp.
//
//   #include "support/example.hpp"
#pragma once

#include "support/error.hpp"
#include "support/monte_carlo.hpp"
#include "support/plot.hpp"
#include "support/program.hpp"
#include "support/progress.hpp"
#include "support/random.hpp"
#include "support/read.hpp"
#include "support/report.hpp"
#include "support/statistics.hpp"
#include "support/table.hpp"
#include "support/text.hpp"
