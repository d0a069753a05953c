#pragma once

#include <cstdint>
#include <string>

namespace mrr {

// OCUDU's configuration file refuses keys that it does not know, so these come from the
// environment.
struct Settings {
  std::string socket;  // empty leaves OCUDU as it is without the plug-in
  std::string policy = "mrr-priced";
  uint32_t wait_us = 300;  // leaves 200 us of a 30 kHz slot for the rest of the MAC
  bool busy_poll = false;
  bool uplink = false;
  bool test_mode = false;  // OCUDU's test mode sends its padding on a signalling bearer
};

// Throws std::invalid_argument, which names the variable at fault.
Settings ReadSettings();

}  // namespace mrr
