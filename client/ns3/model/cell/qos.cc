#include "qos.h"

#include <set>
#include <sstream>
#include <stdexcept>

namespace mrr {
namespace {

struct Standard {
  double priorityLevel;
  double budgetMs;
};

// TS 23.501 table 5.7.4-1, and TS 23.203 for 75. ns-3's own tables depend on a release that the
// user picks, and give 79 a tenth of its budget.
const std::map<uint8_t, Standard> kStandard = {
    {1, {20, 100}},  {2, {40, 150}},  {3, {30, 50}},   {4, {50, 300}},  {5, {10, 100}},
    {6, {60, 300}},  {7, {70, 100}},  {8, {80, 300}},  {9, {90, 300}},  {65, {7, 75}},
    {66, {20, 100}}, {67, {15, 100}}, {69, {5, 60}},   {70, {55, 200}}, {71, {56, 150}},
    {72, {56, 300}}, {73, {56, 300}}, {74, {56, 500}}, {75, {25, 50}},  {76, {56, 500}},
    {79, {65, 50}},  {80, {68, 10}},  {82, {19, 10}},  {83, {22, 10}},  {84, {24, 30}},
    {85, {21, 5}},   {86, {18, 5}},   {87, {25, 5}},   {88, {25, 10}},  {89, {25, 15}},
    {90, {25, 20}},
};

const std::set<uint8_t> kTcpClasses = {6, 8, 9};

}  // namespace

QosTable::QosTable(const std::string& overrides) {
  std::istringstream entries(overrides);
  for (std::string entry; std::getline(entries >> std::ws, entry, ',');) {
    std::istringstream fields(entry);
    int qci = 0;
    char first = 0, second = 0, extra = 0;
    Qos qos{};
    const bool parsed = fields >> qci >> first >> qos.budgetMs >> second >> qos.rewardPerByte &&
                        first == ':' && second == ':' && !(fields >> extra);
    if (!parsed || qci < 1 || qci > 255 || qos.budgetMs <= 0 || qos.rewardPerByte <= 0) {
      throw std::invalid_argument("'" + entry +
                                  "' is not QCI:BUDGET_MS:REWARD_PER_BYTE, all above zero");
    }
    if (kStandard.count(qci) > 0) qos.fiveQi = qci;
    if (!overrides_.emplace(qci, qos).second) {
      throw std::invalid_argument("QCI " + std::to_string(qci) + " is listed twice");
    }
  }
}

std::optional<Qos> QosTable::Of(uint8_t qci) const {
  if (const auto found = overrides_.find(qci); found != overrides_.end()) return found->second;
  const auto standard = kStandard.find(qci);
  if (standard == kStandard.end()) return std::nullopt;
  return Qos{standard->second.budgetMs, 90 / standard->second.priorityLevel, qci,
             kTcpClasses.count(qci) > 0};
}

}  // namespace mrr
