#include "nr-radio.h"

#include <algorithm>

namespace mrr {
namespace {

using Dci = ns3::DciInfoElementTdma;

constexpr uint32_t kMacHeaderBytes = 3;
constexpr uint64_t kLongestLeadSlots = 64;  // far more than the uplink is planned ahead

}  // namespace

Band NrBand(const NrCarrier& carrier) {
  Band band;
  band.rbCount = carrier.symbols - carrier.downlinkControlSymbols;
  band.slotMs = carrier.slot.GetNanoSeconds() / 1e6;
  band.pduHeaderBytes = kMacHeaderBytes;
  band.blockBytes = [prbs = carrier.UsablePrbs(), amc = carrier.amc](uint8_t level, uint8_t layers,
                                                                     int symbols) {
    return amc->CalculateTbSize(level - 1, layers, prbs * symbols);
  };
  for (const std::string& kind : carrier.pattern) {
    const int uplinkSymbols = kind == "DL" ? 0 : carrier.uplinkControlSymbols;
    band.downlinkSymbols.push_back(kind == "UL" ? 0 : carrier.symbols - uplinkSymbols);
  }
  return band;
}

void NrRadio::AddSubscriber(const ns3::UePtr& info) {
  ues_[info->m_rnti] = {info, {}};
  downlink_.AddSubscriber(info->m_rnti);
}

void NrRadio::RemoveSubscriber(uint16_t rnti) {
  ues_.erase(rnti);
  downlink_.RemoveSubscriber(rnti);
}

void NrRadio::Report(const ns3::DlHarqInfo& feedback, const ns3::SfnSf& slot) {
  const auto found = ues_.find(feedback.m_rnti);
  if (found == ues_.end()) return;  // it left while the feedback was on its way
  Ue& ue = found->second;
  const auto outcome =
      ue.harq.Read(feedback, ue.info->m_dlHarq, slot.Normalize(), carrier_.harqEnabled);
  if (outcome) downlink_.Report(*outcome);
}

uint8_t NrRadio::FirstUplinkSymbol(const ns3::SlotAllocInfo& allocation) const {
  const auto noted = firstUplinkSymbols_.find(allocation.m_sfnSf.Normalize());
  uint8_t first = noted == firstUplinkSymbols_.end() ? carrier_.symbols : noted->second;
  for (const auto& part : allocation.m_varTtiAllocInfo) {
    if (part.m_dci->m_format == Dci::UL) first = std::min(first, part.m_dci->m_symStart);
  }
  return first;
}

void NrRadio::Fill(ns3::SlotAllocInfo& allocation) {
  const uint64_t slot = allocation.m_sfnSf.Normalize();
  const uint8_t endSymbol = FirstUplinkSymbol(allocation);
  if (allocation.m_type == ns3::SlotAllocInfo::UL) {
    firstUplinkSymbols_[slot] = endSymbol;
    while (firstUplinkSymbols_.begin()->first + kLongestLeadSlots < slot) {
      firstUplinkSymbols_.erase(firstUplinkSymbols_.begin());
    }
    return;
  }

  for (const auto& [rnti, ue] : ues_) {
    Subscriber& subscriber = downlink_.subscriber(rnti);
    subscriber.levels.assign(downlink_.band().rbCount, ue.info->m_dlMcs + 1);
    subscriber.layers = ue.info->m_dlRank;
    subscriber.blocked = !ue.info->m_dlHarq.CanInsert();
    subscriber.freeHarqProcesses = carrier_.harqProcesses - ue.info->m_dlHarq.Size();
  }
  uint8_t symbol = carrier_.downlinkControlSymbols;
  for (const auto& part : allocation.m_varTtiAllocInfo) {
    if (part.m_dci->m_type != Dci::DATA) continue;
    symbol = std::max<uint8_t>(symbol, part.m_dci->m_symStart + part.m_dci->m_numSym);
    downlink_.subscriber(part.m_dci->m_rnti).blocked = true;
  }

  // Symbols are all alike, so only the number of a block's RBs counts.
  const RbSet freeRbs = (RbSet{1} << std::max(endSymbol - symbol, 0)) - 1;
  for (const Block& block : downlink_.Plan(slot, freeRbs)) {
    allocation.m_varTtiAllocInfo.push_back(WriteDci(block, symbol));
    allocation.m_numSymAlloc += CountRbs(block.rbs);
    symbol += CountRbs(block.rbs);
  }
  for (const auto& part : allocation.m_varTtiAllocInfo) {
    const Dci& dci = *part.m_dci;
    if (dci.m_type == Dci::DATA) ues_.at(dci.m_rnti).harq.Sent(dci, slot);
  }
}

ns3::VarTtiAllocInfo NrRadio::WriteDci(const Block& block, uint8_t firstSymbol) {
  ns3::NrMacSchedulerUeInfo& ue = *ues_.at(block.rnti).info;
  const uint8_t newData = 1, redundancyVersion = 0;
  const auto dci =
      std::make_shared<Dci>(block.rnti, Dci::DL, firstSymbol, CountRbs(block.rbs), block.level - 1,
                            ue.m_dlRank, ue.m_dlPrecMats, block.sizeBytes, newData,
                            redundancyVersion, Dci::DATA, carrier_.bwpId, carrier_.tpc);
  dci->m_rbgBitmask = carrier_.rbgs;

  ns3::VarTtiAllocInfo part(dci);
  for (const Block::Pdu& pdu : block.pdus) part.m_rlcPduInfo.emplace_back(pdu.channel, pdu.bytes);
  ue.m_dlHarq.Insert(&dci->m_harqProcess, {true, ns3::HarqProcess::WAITING_FEEDBACK, 0, dci});
  ue.m_dlHarq.Get(dci->m_harqProcess).m_rlcPduInfo = part.m_rlcPduInfo;
  return part;
}

}  // namespace mrr
