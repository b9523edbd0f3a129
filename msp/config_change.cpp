#include "msp/config_change.h"

#include "core/proto/config.pb.h"
#include "core/strings.h"

namespace bbox::msp {
namespace {

bool votes(const Node* node) {
  return node != nullptr && node->role() == Role::orderer && !node->learner;
}

size_t voters_only_in(const Config& one, const Config& other) {
  size_t count = 0;
  for (const Node& node : one.nodes) count += votes(&node) && !votes(other.node(node.id)) ? 1U : 0U;
  return count;
}

Result<void> check_node(const Config& current, const Node& node) {
  if (node.id >= current.next_node_id) {
    if (votes(&node))
      return fail("{} must join as a learner; it votes once it has caught up", node.name);
    return {};
  }
  const Node* before = current.node(node.id);
  if (before == nullptr || before->name != node.name || before->group != node.group) {
    return fail("{} has the id of another node; a node keeps its name, role and group", node.name);
  }
  return {};
}

// The group with the parameters that `source` has.
Group with_parameters(const Group& group, Group source) {
  source.admin_key = group.admin_key;
  return source;
}

class Differences {
 public:
  template <class T>
  void note(std::string_view what, const T& before, const T& after) {
    if (before != after) lines.push_back(fmt::format("~ {}: {} -> {}", what, before, after));
  }

  template <class Key>
  static std::string text(const std::optional<Key>& key) {
    return key ? key->hex() : "none";
  }

  void of_msp(const Msp& before, const Msp& after) {
    note("msp threshold", before.threshold, after.threshold);
    for (const Msp::Holder& holder : before.holders) {
      if (std::ranges::count(after.holders, holder.name, &Msp::Holder::name) == 0)
        lines.push_back("- msp key of " + holder.name);
    }
    for (const auto& [name, key] : after.holders) {
      const auto old = std::ranges::find(before.holders, name, &Msp::Holder::name);
      if (old != before.holders.end()) {
        note(name + " key", old->key.hex(), key.hex());
      } else {
        lines.push_back(fmt::format("+ msp key of {}: {}", name, key.hex()));
      }
    }
  }

  void of_group(const Group* before, const Group& after) {
    if (before == nullptr)
      lines.push_back(
          fmt::format("+ group {} with admin key {}", after.name, text(after.admin_key)));
    const Group old = before != nullptr ? *before : Group{after.name, after.admin_key};
    note(after.name + " admin key", text(old.admin_key), text(after.admin_key));
    note(after.name + " reader_key", text(old.reader_key), text(after.reader_key));
    note(after.name + " agreement", to_text(old.agreement), to_text(after.agreement));
    note(after.name + " max_verifications", old.max_verifications, after.max_verifications);
    note(after.name + " reorder_window", old.reorder_window, after.reorder_window);
    note(after.name + " min_witnesses", old.min_witnesses, after.min_witnesses);
    note(after.name + " keyed_only", old.keyed_only, after.keyed_only);
    note(after.name + " commit_interval", to_text(old.commit_interval),
         to_text(after.commit_interval));
  }

  void of_node(const Node* before, const Node& after) {
    if (before == nullptr) {
      lines.push_back(fmt::format("+ {} {}{} at {} with key {}", name_of(after.role()), after.name,
                                  after.group.empty() ? "" : " of " + after.group,
                                  after.address.text(), after.key.hex()));
      return;
    }
    note(after.name + " key", before->key.hex(), after.key.hex());
    note(after.name + " address", before->address.text(), after.address.text());
    note(after.name + " votes", !before->learner, !after.learner);
  }

  std::vector<std::string> lines;
};

}  // namespace

Approver admin_of(const Group& group, std::string why) {
  if (!group.admin_key)
    return {{}, fmt::format("the admin of {}, who is revoked,", group.name), std::move(why)};
  return {{*group.admin_key}, "the admin of " + group.name, std::move(why)};
}

Approver msp_of(const Config& config) {
  const Msp& msp = config.msp;
  std::vector<std::string> names;
  names.reserve(msp.holders.size());
  for (const Msp::Holder& holder : msp.holders) names.push_back(holder.name);
  return {msp.keys(),
          msp.is_one_key()
              ? "the MSP"
              : fmt::format("{} of the MSP's keys ({})", msp.threshold, join(names, ", ")),
          "to change the configuration", msp.threshold};
}

Result<void> check_no_retired_key(const Config& current, const Config& next) {
  for (const auto& [key, former] : current.retired) {
    if (!next.knows(key) || current.knows(key)) continue;
    return fail(
        "{} would get a key that was retired from {}, and a retired key is never admitted again; "
        "if this comes from a saved file, start from bbox admin config show",
        next.holder_of(key), former);
  }
  return {};
}

Result<void> check_succession(const Config& current, const Config& next) {
  if (next.name != current.name || next.consensus != current.consensus)
    return fail("the network's name and consensus are fixed in the genesis block");
  if (next.rules < current.rules) {
    return fail(
        "the change would take the rules from version {} back to {}; make it with a newer bbox",
        current.rules, next.rules);
  }
  if (next.rules >= kProofRules) BBOX_TRY(check_no_retired_key(current, next));
  if (next.next_node_id < current.next_node_id) return fail("node ids cannot be given out again");
  for (const Node& node : next.nodes) BBOX_TRY(check_node(current, node));
  for (const Group& group : current.groups) {
    if (next.group(group.name) == nullptr)
      return fail(
          "{} cannot be removed, since its sensors stay on the ledger; revoke its admin and its "
          "peers",
          group.name);
  }
  // Only then does every quorum of the old orderers overlap every quorum of the new.
  if (voters_only_in(current, next) + voters_only_in(next, current) > 1)
    return fail("voting orderers are added and removed one at a time");
  return {};
}

std::vector<Approver> approvers_of(const Config& current, const Config& next) {
  std::vector<Approver> approvers;
  // What others approve is taken back here. Whatever still differs, in any field, is the MSP's.
  Config rest = next;
  rest.sequence = current.sequence;
  for (Group& group : rest.groups) {
    const Group* before = current.group(group.name);
    if (before == nullptr || group == with_parameters(group, *before)) continue;
    approvers.push_back(admin_of(group, "to set its parameters"));
    group = with_parameters(group, *before);
  }
  for (Node& node : rest.nodes) {
    const Node* before = current.node(node.id);
    if (node.role() == Role::peer && (before == nullptr || before->key != node.key)) {
      approvers.push_back(admin_of(*next.group(node.group), "to vouch for " + node.name));
    } else if (before != nullptr && before->learner && !node.learner) {
      Approver& approver =
          approvers.emplace_back(Approver{{}, "a voting orderer", "to let " + node.name + " vote"});
      if (current.msp.threshold == 1) approver.keys = current.msp.keys();
      for (const Node& voter : current.nodes) {
        if (votes(&voter)) approver.keys.push_back(voter.key);
      }
      node.learner = true;
    }
  }
  // So that a slip cannot leave the network with an MSP key that nobody holds.
  for (const auto& [name, key] : next.msp.holders) {
    if (std::ranges::count(current.msp.holders, key, &Msp::Holder::key) != 0) continue;
    approvers.push_back({{key},
                         name == kMspName ? "the MSP's new key" : "the new key of " + name,
                         next.msp.is_one_key() ? "to take over" : "to join the MSP"});
  }
  if (approvers.empty() ||
      rest.encode().SerializeAsString() != current.encode().SerializeAsString()) {
    approvers.insert(approvers.begin(), msp_of(current));
  }
  return approvers;
}

std::vector<std::string> describe_change(const Config& current, const Config& next) {
  Differences found;
  found.note("rules version", current.rules, next.rules);
  found.note("name", current.name, next.name);
  found.note("consensus", name_of(current.consensus), name_of(next.consensus));
  found.of_msp(current.msp, next.msp);
  found.note("policy", current.policy.text(), next.policy.text());
  found.note("own_signature_counts", current.own_signature_counts, next.own_signature_counts);
  found.note("block_bytes", current.block_bytes, next.block_bytes);
  found.note("block_timeout", to_text(current.block_timeout), to_text(next.block_timeout));
  found.note("snapshot_mib", static_cast<double>(current.snapshot_bytes) / (1 << 20),
             static_cast<double>(next.snapshot_bytes) / (1 << 20));
  for (const Group& group : current.groups) {
    if (next.group(group.name) == nullptr) found.lines.push_back("- group " + group.name);
  }
  for (const Node& node : current.nodes) {
    if (next.node(node.id) == nullptr)
      found.lines.push_back(fmt::format("- {} {}", name_of(node.role()), node.name));
  }
  for (const Group& group : next.groups) found.of_group(current.group(group.name), group);
  for (const Node& node : next.nodes) found.of_node(current.node(node.id), node);
  return std::move(found.lines);
}

}  // namespace bbox::msp
