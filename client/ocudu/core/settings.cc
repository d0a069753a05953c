#include "settings.h"

#include <sys/un.h>

#include <charconv>
#include <cstdlib>
#include <stdexcept>

namespace mrr {
namespace {

constexpr uint32_t kLongestWaitUs = 60'000'000;  // for runs on simulated time
constexpr size_t kLongestPathBytes = sizeof(sockaddr_un::sun_path) - 1;

std::string Text(const char* name, const std::string& unset) {
  const char* value = std::getenv(name);
  return value && *value ? value : unset;
}

uint32_t Number(const char* name, uint32_t unset, uint32_t least, uint32_t most) {
  const std::string text = Text(name, std::to_string(unset));
  const char* end = text.data() + text.size();
  uint32_t number = 0;
  const std::from_chars_result read = std::from_chars(text.data(), end, number);
  if (read.ec != std::errc() || read.ptr != end || number < least || number > most) {
    throw std::invalid_argument(std::string(name) + " must be a whole number from " +
                                std::to_string(least) + " to " + std::to_string(most) + ", not '" +
                                text + "'");
  }
  return number;
}

bool Switch(const char* name) { return Number(name, 0, 0, 1) == 1; }

}  // namespace

Settings ReadSettings() {
  Settings settings;
  settings.socket = Text("MRR_OCUDU_SOCKET", "");
  if (settings.socket.size() > kLongestPathBytes) {
    throw std::invalid_argument("MRR_OCUDU_SOCKET must be a path of at most " +
                                std::to_string(kLongestPathBytes) + " bytes");
  }
  settings.policy = Text("MRR_OCUDU_POLICY", settings.policy);
  settings.wait_us = Number("MRR_OCUDU_WAIT_US", settings.wait_us, 1, kLongestWaitUs);
  settings.busy_poll = Switch("MRR_OCUDU_BUSY_POLL");
  settings.uplink = Switch("MRR_OCUDU_UPLINK");
  settings.test_mode = Switch("MRR_OCUDU_TEST_MODE");
  return settings;
}

}  // namespace mrr
