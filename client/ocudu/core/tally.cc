#include "tally.h"

namespace mrr {
namespace {

constexpr double kQuietSeconds = 1;      // ends a spell, and parts two lines within one
constexpr double kReminderSeconds = 10;  // parts two lines with the same cause

}  // namespace

Tally::~Tally() {
  if (planned_slots_ + missed_slots_ > 0) log_("Closing. " + Totals());
}

void Tally::CountPlanned(uint64_t slot) {
  ++planned_slots_;
  if (missed_in_spell_ == 0 || SecondsSince(last_missed_slot_, slot) < kQuietSeconds) return;
  log_("The server plans every slot again, after missing " + std::to_string(missed_in_spell_) +
       ". " + Totals());
  missed_in_spell_ = 0;
}

void Tally::CountMissed(uint64_t slot, const std::string& cause) {
  ++missed_slots_;
  ++missed_in_spell_;
  last_missed_slot_ = slot;
  const double pause_seconds = cause == last_logged_cause_ ? kReminderSeconds : kQuietSeconds;
  if (missed_in_spell_ > 1 && SecondsSince(last_logged_slot_, slot) < pause_seconds) return;
  log_("OCUDU's own policy is taking slots: " + cause + ". " + Totals());
  last_logged_slot_ = slot;
  last_logged_cause_ = cause;
}

// Uplink slots are not always planned in order, so this may be a little below zero.
double Tally::SecondsSince(uint64_t then, uint64_t now) const {
  return static_cast<int64_t>(now - then) * slot_seconds_;
}

std::string Tally::Totals() const {
  return "The server has planned " + std::to_string(planned_slots_) + " of " +
         std::to_string(planned_slots_ + missed_slots_) + " slots.";
}

}  // namespace mrr
