#include "tests/simulation/history_checker.h"

#include "tests/support/fixtures.h"

namespace bbox::test {

HistoryChecker::HistoryChecker(SimCluster& cluster, Tally& tally)
    : cluster_(cluster), tally_(tally), blocks_{{cluster.network().genesis().tip.hash, {}}} {}

void HistoryChecker::check(const std::string& node) {
  const ledger::Chain& chain = cluster_.chain(node);
  auto& heads = heads_[node];
  if (!heads.empty() && heads.back().second == chain.tip().hash) return;
  Height height = chain.tip().height;
  while (!blocks_.contains(must(chain.hash_at(height)))) height = height.previous();
  while (height < chain.tip().height) {
    const Digest parent = must(chain.hash_at(height));
    height = height.next();
    const Digest block = must(chain.hash_at(height));
    const auto early = overlooked_at_proposal_.find(block);
    const std::string holder =
        early != overlooked_at_proposal_.end() ? early->second : holder_of_rival(block, parent);
    require(holder.empty(), "{} has forked at block {}, though {} had that block and was in reach",
            node, height, holder);
    ++tally_[children_.contains(parent) ? "blocks cut again, with no copy in reach" : "blocks"];
    blocks_[block] = {parent, height};
    children_.emplace(parent, block);
  }
  heads.emplace_back(cluster_.elapsed(), chain.tip().hash);
}

void HistoryChecker::proposed(const Digest& block, const Digest& parent) {
  overlooked_at_proposal_[block] = holder_of_rival(block, parent);
}

bool HistoryChecker::is_in_reach(const std::string& node, const std::string& orderer) const {
  if (cluster_.blocked(node, orderer) || cluster_.blocked(orderer, node)) return false;
  return !cluster_.running(orderer) ||
         (cluster_.linked(node, orderer) && !cluster_.frozen(orderer));
}

void HistoryChecker::sample_reach() {
  const SimCluster::Names nodes = cluster_.nodes();
  for (const std::string& node : nodes) {
    const bool serves = cluster_.running(node) && !cluster_.frozen(node) &&
                        !cluster_.disk(node).is_damaged() && !cluster_.condition(node).fork;
    if (!serves || !std::ranges::all_of(nodes, [&](const std::string& other) {
          return other == node || cluster_.role(other) == msp::Role::peer ||
                 is_in_reach(node, other);
        }))
      last_away_[node] = cluster_.elapsed();
  }
}

std::string HistoryChecker::holder_of_rival(const Digest& block, const Digest& parent) const {
  const Duration since = cluster_.elapsed() - kReach;
  for (auto [rival, end] = children_.equal_range(parent); rival != end; ++rival) {
    for (const auto& [node, heads] : heads_) {
      const auto away = last_away_.find(node);
      if (rival->second == block || (away != last_away_.end() && away->second >= since)) continue;
      const auto later =
          std::ranges::upper_bound(heads, since, {}, [](auto& it) { return it.first; });
      const auto holds = [&](const auto& head) { return leads_to(rival->second, head.second); };
      if (later != heads.begin() && std::all_of(std::prev(later), heads.end(), holds)) return node;
    }
  }
  return "";
}

bool HistoryChecker::leads_to(const Digest& block, Digest head) const {
  while (blocks_.at(head).height > blocks_.at(block).height) head = blocks_.at(head).parent;
  return head == block;
}

bool HistoryChecker::differ(const std::string& one, const std::string& other) const {
  const Digest first = heads_.at(one).back().second;
  const Digest second = heads_.at(other).back().second;
  return !leads_to(first, second) && !leads_to(second, first);
}

}  // namespace bbox::test
