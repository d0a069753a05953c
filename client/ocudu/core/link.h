#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "mrr/v1/scheduler.pb.h"
#include "mrr_socket.h"
#include "settings.h"
#include "tally.h"

namespace mrr {

// Calls the server within a bounded wait, and carries its `state` from call to call.
class Link {
 public:
  Link(const Settings& settings, double slot_seconds, Log log);

  // The reply, which lasts until the next call, or null if the slot has no plan.
  const v1::DecideResponse* Decide(v1::DecideRequest& request);

 private:
  // Returns why there is no plan, or nothing if `reply_` holds one.
  std::string Call(v1::DecideRequest& request);

  const Settings settings_;
  const std::unique_ptr<mrr_socket, decltype(&mrr_socket_close)> socket_;
  Tally tally_;
  std::string request_bytes_;
  v1::DecideResponse reply_;
  std::string failure_;
  uint32_t misses_in_a_row_ = 0;
  uint32_t unreported_misses_ = 0;
};

}  // namespace mrr
