// What the LCD says:
//
//   81.2% +-2.1 3h25     the usable charge, its bound, and the time to empty or full
//   7.82V -0.51A LOW     the pack's volts, its amps or watts, and what most needs saying
#pragma once

#include "session.h"

namespace screen {

void show();

}  // namespace screen
