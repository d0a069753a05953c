// The plug-in's entry. OCUDU keeps its factory of policies alone in one object file of a static
// library, so the linker takes the definition at the end of this file and never looks for that one.

#include <stdexcept>

#include "direction.h"
#include "lib/scheduler/policy/scheduler_policy_factory.h"
#include "lib/scheduler/policy/scheduler_time_qos.h"
#include "lib/scheduler/policy/scheduler_time_rr.h"
#include "ocudu/support/error_handling.h"

namespace mrr {
namespace {

using namespace ocudu;

// Orders a slice's UEs by the server's plan, or else by the policy that OCUDU was configured with.
// That policy hears of every UE and grant, so that it can take over in any slot.
class ServerPolicy final : public scheduler_policy {
 public:
  ServerPolicy(const Settings& settings, const cell_configuration& cell,
               std::unique_ptr<scheduler_policy> own)
      : own_(std::move(own)), downlink_(settings, cell, false), uplink_(settings, cell, true) {}

  void add_ue(du_ue_index_t ue) override { own_->add_ue(ue); }

  void rem_ue(du_ue_index_t ue) override {
    own_->rem_ue(ue);
    for (Ledger* ledger : {downlink_.ledger(), uplink_.ledger()}) {
      if (ledger) ledger->Forget(ue);
    }
  }

  void compute_ue_dl_priorities(slot_point pdcch_slot, slot_point pdsch_slot,
                                span<ue_newtx_candidate> candidates) override {
    if (downlink_.Order(pdcch_slot, pdsch_slot, candidates)) return;
    own_->compute_ue_dl_priorities(pdcch_slot, pdsch_slot, candidates);
  }

  void compute_ue_ul_priorities(slot_point pdcch_slot, slot_point pusch_slot,
                                span<ue_newtx_candidate> candidates) override {
    if (uplink_.Order(pdcch_slot, pusch_slot, candidates)) return;
    own_->compute_ue_ul_priorities(pdcch_slot, pusch_slot, candidates);
  }

  void save_dl_newtx_grants(span<const dl_msg_alloc> grants) override {
    own_->save_dl_newtx_grants(grants);
    Ledger* ledger = downlink_.ledger();
    if (!ledger) return;
    for (const dl_msg_alloc& grant : grants) {
      for (const dl_msg_tb_info& block : grant.tb_list) {
        for (const dl_msg_lc_info& part : block.lc_chs_to_sched) {
          if (!part.lcid.is_sdu()) continue;
          ledger->RecordQueueGrant(grant.context.ue_index, part.lcid.to_lcid(), part.sched_bytes);
        }
      }
    }
  }

  void save_ul_newtx_grants(span<const ul_sched_info> grants) override {
    own_->save_ul_newtx_grants(grants);
    Ledger* ledger = uplink_.ledger();
    if (!ledger) return;
    for (const ul_sched_info& grant : grants) {
      if (grant.pusch_cfg.rnti == rnti_t::INVALID_RNTI) continue;  // it found no PRBs after all
      ledger->RecordBlockGrant(grant.context.ue_index, grant.pusch_cfg.tb_size_bytes.value());
    }
  }

 private:
  const std::unique_ptr<scheduler_policy> own_;
  Direction downlink_;
  Direction uplink_;
};

std::unique_ptr<scheduler_policy> OwnPolicy(const time_rr_scheduler_config&,
                                            const cell_configuration&) {
  return std::make_unique<scheduler_time_rr>();
}

std::unique_ptr<scheduler_policy> OwnPolicy(const time_qos_scheduler_config& config,
                                            const cell_configuration& cell) {
  return std::make_unique<scheduler_time_qos>(config, cell);
}

Settings SettingsOrExit() {
  try {
    return ReadSettings();
  } catch (const std::invalid_argument& error) {
    report_error("{}", error.what());
  }
}

}  // namespace
}  // namespace mrr

std::unique_ptr<ocudu::scheduler_policy> ocudu::create_scheduler_strategy(
    const scheduler_policy_config& config, const cell_configuration& cell) {
  // A kind of policy that OCUDU adds later fails to compile here, and is not silently replaced.
  auto own = std::visit([&](const auto& kind) { return mrr::OwnPolicy(kind, cell); }, config);
  const mrr::Settings settings = mrr::SettingsOrExit();
  if (settings.socket.empty()) return own;
  return std::make_unique<mrr::ServerPolicy>(settings, cell, std::move(own));
}
