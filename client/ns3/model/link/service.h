#pragma once

#include <functional>
#include <optional>
#include <string>

#include "../mrr-counters.h"
#include "harq-meter.h"
#include "service-link.h"

namespace mrr {

// The service, as one direction of one cell uses it. This carries `state` from slot to slot, and
// counts and reports the slots that the service did not plan.
class Service {
 public:
  struct Settings {
    std::string name;     // heads what is said on stderr
    std::string address;  // empty: never ask
    v1::Policy policy;
    Duration timeout;
    Duration connectTimeout;
  };

  // Carries a plan out: all of it, or none of it and false if it cannot be sent.
  using Apply = std::function<bool(const v1::DecideResponse&)>;

  // Throws std::invalid_argument for an address that cannot be one.
  explicit Service(Settings settings);

  // It is kept from slot to slot, for its state and its memory.
  v1::DecideRequest& request() { return request_; }

  // Sends `request()` and applies the reply. False means that the caller must plan the slot.
  bool Ask(const Apply& apply);

  void Report(const HarqOutcome& outcome);

  // Hangs up, and says on stderr if any slot had to do without the service.
  void Stop();

  const Settings& settings() const { return settings_; }
  const Counters& counters() const { return counters_; }

 private:
  bool FallBack(uint64_t& counter, const std::string& cause);

  Settings settings_;
  HarqMeter harq_;
  Counters counters_;
  std::optional<ServiceLink> link_;
  v1::DecideRequest request_;
};

}  // namespace mrr
