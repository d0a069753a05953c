#include "lte-radio.h"

#include <ns3/simulator.h>

#include <algorithm>

namespace mrr {
namespace {

// The simulator's clock, because frame numbers wrap every 10.24 s.
uint64_t NowSlot() { return ns3::Simulator::Now().GetMilliSeconds(); }

// The block keeps its size and MCS, so it needs as many RBs as before. Without them it waits.
RbSet RetransmissionRbs(const Harq& harq, const Subscriber& subscriber, RbSet freeRbs) {
  const Harq::Block* failed = harq.Failed();
  if (!failed) return 0;
  const size_t needed = CountRbs(failed->m_dci.m_rbBitmap);
  const std::vector<int> rbs = BestRbs(subscriber, freeRbs);
  return rbs.size() >= needed ? FirstRbs(rbs, needed) : 0;
}

}  // namespace

Band LteBand(uint16_t prbs) {
  const int prbsPerRb = 1 + (prbs > 10) + (prbs > 26) + (prbs > 63);  // TS 36.213, 7.1.6.1
  Band band;
  // A short last group is left out: ns-3's PHY would run it past the edge of the band.
  band.rbCount = prbs / prbsPerRb;
  band.blockBytes = [prbsPerRb, amc = ns3::CreateObject<ns3::LteAmc>()](uint8_t cqi, uint8_t,
                                                                        int rbs) {
    return amc->GetDlTbSizeFromMcs(amc->GetMcsFromCqi(cqi), rbs * prbsPerRb) / 8;
  };
  return band;
}

LteRadio::LteRadio(Downlink& downlink, uint32_t cqiLifeSlots, bool harqEnabled)
    : downlink_(downlink),
      cqiLifeSlots_(cqiLifeSlots),
      harqEnabled_(harqEnabled),
      amc_(ns3::CreateObject<ns3::LteAmc>()) {}

void LteRadio::AddSubscriber(uint16_t rnti) {
  ues_[rnti];
  downlink_.AddSubscriber(rnti);
}

void LteRadio::RemoveSubscriber(uint16_t rnti) {
  ues_.erase(rnti);
  downlink_.RemoveSubscriber(rnti);
}

bool LteRadio::HasFreshCqi(const Ue& ue) const {
  return !ue.cqi.empty() && NowSlot() - ue.cqiSlot <= cqiLifeSlots_;
}

void LteRadio::Report(const ns3::CqiListElement_s& cqi) {
  const auto found = ues_.find(cqi.m_rnti);
  if (found == ues_.end()) return;  // it left while the report was on its way
  Ue& ue = found->second;
  const auto& subbands = cqi.m_sbMeasResult.m_higherLayerSelected;
  const bool hasFreshSubbands = ue.cqi.size() > 1 && HasFreshCqi(ue);
  if (cqi.m_cqiType == ns3::CqiListElement_s::A30 && !subbands.empty()) {
    ue.cqi.clear();
    for (const auto& subband : subbands) ue.cqi.push_back(subband.m_sbCqi.at(0));
  } else if (cqi.m_cqiType == ns3::CqiListElement_s::P10 && !hasFreshSubbands) {
    ue.cqi = {cqi.m_wbCqi.at(0)};
  } else {
    return;
  }
  ue.cqiSlot = NowSlot();
}

void LteRadio::Report(const ns3::DlInfoListElement_s& feedback) {
  const auto found = ues_.find(feedback.m_rnti);
  if (found == ues_.end()) return;
  const bool received = feedback.m_harqStatus.at(0) == ns3::DlInfoListElement_s::ACK;
  const auto outcome = found->second.harq.Feedback(feedback.m_harqProcessId, received, NowSlot());
  if (outcome) downlink_.Report(*outcome);
}

std::vector<uint8_t> LteRadio::Levels(uint16_t rnti, const Ue& ue,
                                      ns3::LteFfrSapProvider& reuse) const {
  const bool known = HasFreshCqi(ue);
  std::vector<uint8_t> levels(downlink_.band().rbCount);
  for (size_t rb = 0; rb < levels.size(); ++rb) {
    // The safest MCS reaches a subscriber that has yet to report.
    const uint8_t cqi = known ? ue.cqi[std::min(rb, ue.cqi.size() - 1)] : 1;
    levels[rb] = reuse.IsDlRbgAvailableForUe(rb, rnti) ? cqi : 0;
  }
  return levels;
}

std::vector<Harq::Block> LteRadio::Plan(ns3::LteFfrSapProvider& reuse) {
  const std::vector<bool> barred = reuse.GetAvailableDlRbg();  // true means taken
  RbSet freeRbs = 0;
  for (int rb = 0; rb < downlink_.band().rbCount; ++rb) freeRbs |= RbSet{!barred.at(rb)} << rb;

  std::vector<Harq::Block> blocks;
  for (auto& [rnti, ue] : ues_) {
    Subscriber& subscriber = downlink_.subscriber(rnti);
    subscriber.levels = Levels(rnti, ue, reuse);
    ue.harq.Expire(NowSlot());
    const RbSet again = RetransmissionRbs(ue.harq, subscriber, freeRbs);
    if (again) blocks.push_back(ue.harq.Retransmit(again, NowSlot()));
    freeRbs &= ~again;
    subscriber.blocked = again || ue.harq.FreeProcesses() == 0;
    if (harqEnabled_) subscriber.freeHarqProcesses = ue.harq.FreeProcesses();
  }
  for (const Block& block : downlink_.Plan(NowSlot(), freeRbs)) blocks.push_back(WriteDci(block));
  for (Harq::Block& block : blocks) block.m_dci.m_tpc = reuse.GetTpc(block.m_rnti);
  return blocks;
}

Harq::Block LteRadio::WriteDci(const Block& block) {
  Harq::Block sent;
  for (const Block::Pdu& pdu : block.pdus) {
    sent.m_rlcPduList.push_back({{pdu.channel, static_cast<uint16_t>(pdu.bytes)}});
  }
  sent.m_rnti = sent.m_dci.m_rnti = block.rnti;
  sent.m_dci.m_resAlloc = 0;
  sent.m_dci.m_rbBitmap = block.rbs;
  sent.m_dci.m_mcs = {static_cast<uint8_t>(amc_->GetMcsFromCqi(block.level))};
  sent.m_dci.m_tbsSize = {static_cast<uint16_t>(block.sizeBytes)};
  sent.m_dci.m_ndi = {1};
  sent.m_dci.m_rv = {0};
  sent.m_dci.m_harqProcess = 0;
  if (harqEnabled_) ues_.at(block.rnti).harq.Start(sent, NowSlot());
  return sent;
}

}  // namespace mrr
