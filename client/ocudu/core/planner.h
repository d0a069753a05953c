#pragma once

#include <optional>
#include <vector>

#include "ledger.h"
#include "link.h"
#include "mrr/v1/scheduler.pb.h"
#include "settings.h"
#include "view.h"

namespace mrr {

// Has the server plan one direction of one slice, slot after slot.
class Planner {
 public:
  Planner(const Settings& settings, const CellView& cell, Log log);

  // The asks in order, or nothing if the gNB's own policy must take this slot.
  // A UE that has no ask is to be left out.
  std::optional<std::vector<Ask>> Plan(const SlotView& slot);

  // Tell it of every new transport block, whoever planned it.
  Ledger& ledger() { return ledger_; }

 private:
  void AddSubscriber(const UeView& ue);
  void AddBearer(const UeView& ue, const QueueView& queue);

  const CellView cell_;
  Link link_;
  Ledger ledger_;
  v1::DecideRequest request_;  // kept, for its cell, its policy and the server's state
};

}  // namespace mrr
