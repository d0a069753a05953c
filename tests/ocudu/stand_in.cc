// Stands in for OCUDU: drives the plug-in's logic by the commands that gnb.py writes to stdin.

#include <iostream>

#include "core/planner.h"

int main() try {
  const mrr::Settings settings = mrr::ReadSettings();
  mrr::CellView cell{settings.uplink, 0.0005, 100, 2, {14, 14, 14, 10, 0}, 12, 0.01};
  if (settings.uplink) cell.symbols = {0, 0, 0, 0, 14};
  mrr::Planner planner(settings, cell,
                       [](const std::string& line) { std::cout << "log " << line << std::endl; });

  mrr::SlotView slot;
  uint32_t id, queue, bytes;
  for (std::string command; std::cin >> command;) {
    if (command == "ue") {
      mrr::UeView& ue = slot.ues.emplace_back();
      std::cin >> ue.id >> ue.mcs >> ue.layers >> ue.data_res_per_prb >> ue.free_harq_processes >>
          ue.max_prbs >> ue.bytes_per_prb;
    } else if (command == "queue") {
      mrr::QueueView& q = slot.ues.back().queues.emplace_back();
      std::cin >> q.id >> q.queued_bytes >> q.granted_bytes >> q.five_qi >> q.priority_level >>
          q.delay_budget_ms >> q.guaranteed_bps >> q.max_bps;
    } else if (command == "plan") {
      std::cin >> slot.slot >> slot.grant_delay_slots;
      const auto asks = planner.Plan(slot);
      std::cout << (asks ? "asks" : "own");
      for (const mrr::Ask& ask : asks.value_or(std::vector<mrr::Ask>())) {
        std::cout << ' ' << ask.ue << ':' << ask.bytes;
      }
      std::cout << std::endl;
      slot.ues.clear();
    } else if (command == "queue_grant" && std::cin >> id >> queue >> bytes) {
      planner.ledger().RecordQueueGrant(id, queue, bytes);
    } else if (command == "block_grant" && std::cin >> id >> bytes) {
      planner.ledger().RecordBlockGrant(id, bytes);
    } else if (command == "forget" && std::cin >> id) {
      planner.ledger().Forget(id);
    } else {
      throw std::invalid_argument("bad command " + command);
    }
  }
} catch (const std::invalid_argument& error) {
  std::cerr << error.what() << std::endl;
  return 1;
}
