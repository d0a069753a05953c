#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace mrr {

using Log = std::function<void(const std::string& line)>;

// Counts the slots that the server planned and those that it missed, and logs each spell of misses.
// A spell lasts until a whole second has had none, so a server that is often late cannot flood the
// log.
class Tally {
 public:
  Tally(double slot_seconds, Log log) : slot_seconds_(slot_seconds), log_(std::move(log)) {}
  Tally(const Tally&) = delete;
  ~Tally();

  void CountPlanned(uint64_t slot);
  void CountMissed(uint64_t slot, const std::string& cause);

 private:
  double SecondsSince(uint64_t then, uint64_t now) const;
  std::string Totals() const;

  const double slot_seconds_;
  const Log log_;
  uint64_t planned_slots_ = 0;
  uint64_t missed_slots_ = 0;
  uint64_t missed_in_spell_ = 0;
  uint64_t last_missed_slot_ = 0;
  uint64_t last_logged_slot_ = 0;
  std::string last_logged_cause_;
};

}  // namespace mrr
