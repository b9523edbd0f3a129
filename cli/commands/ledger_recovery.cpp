#include "cli/commands/ledger_recovery.h"

#include "cli/client/ledger_source.h"
#include "cli/cluster/folder.h"
#include "cli/output.h"
#include "core/hint.h"
#include "ledger/store/folder_lock.h"
#include "ledger/store/folder_swap.h"
#include "ledger/store/keys.h"
#include "ledger/store/rocks_store.h"
#include "ledger/store/salvage.h"
#include "ledger/store/segment_archive.h"
#include "ledger/sync/rebuild.h"

namespace bbox::cli {
namespace {

struct RecoveryArguments {
  Path config;
  Path cluster;
  std::optional<Digest> keep;
  Path kept_ledger;
};

struct StoppedNode {
  static Result<StoppedNode> load(const Path& config) {
    NodeSettings settings = BBOX_TRY(NodeSettings::load(config, std::nullopt, true));
    auto genesis =
        BBOX_TRY(ledger::Genesis::load(settings.genesis.value).within(settings.genesis.place));
    return StoppedNode{settings.role, std::move(settings.data.value), std::move(genesis),
                       std::move(settings.storage)};
  }

  msp::Role role;
  Path data;
  ledger::Genesis genesis;
  ledger::StorageSettings storage;
};

using Builder = std::function<Result<ledger::Rebuilt>(ledger::Store& fresh)>;

// The caller holds the folder's lock.
Result<ledger::Rebuilt> rebuild(const StoppedNode& node, const Builder& build) {
  const Path place = BBOX_TRY(ledger::begin_swap(node.data));
  auto fresh = BBOX_TRY(ledger::open_store(place, node.storage.archive_folder));
  ledger::Rebuilt rebuilt = BBOX_TRY(build(*fresh));
  fresh.reset();
  const Path old = BBOX_TRY(ledger::commit_swap(node.data));
  say("rebuilt {} with blocks 0 to {}{}", node.data.string(), rebuilt.tip.height,
      node.role == msp::Role::peer ? " and " + count_of(rebuilt.spooled_frames, "spooled frame")
                                   : "");
  say("the old files are in {}; remove them once the node is healthy", old.string());
  return rebuilt;
}

Result<Descriptor> take_folder(const Path& data) {
  if (!path_exists(data)) return fail("{} is not a node's data folder", data.string());
  Descriptor lock = BBOX_TRY(ledger::lock_folder(data));
  BBOX_TRY(ledger::finish_swap(data));
  return lock;
}

// The first height above the node's segments.
Result<Height> packed_end_of(const StoppedNode& node) {
  const Path& folder = node.storage.archive_folder;
  const auto local = ledger::open_segment_archive(node.data / ledger::kSegmentsFolder, true);
  const auto archived = folder.empty() ? Error() : ledger::open_segment_archive(folder, true);
  if (const auto first = local ? (*local)->read({}) : Error();
      !first && first.error().code == Error::gone && !folder.empty() && !archived) {
    return fail("the archive folder {} holds no segment; mount it, or take it out of the settings",
                folder.string());
  }
  if (local) return (*local)->head().next();
  return archived ? (*archived)->head().next() : Height();
}

Result<void> repair(const RecoveryArguments& arguments) {
  const StoppedNode node = BBOX_TRY(StoppedNode::load(arguments.config));
  const Descriptor lock = BBOX_TRY(take_folder(node.data));
  // A folder of another network or role is not damaged.
  if (const auto sound = ledger::open_store_read_only(node.data)) {
    const auto owned = ledger::Chain::check_store(**sound, node.genesis, node.role);
    if (!owned && owned.error().code != Error::damaged) return owned.error();
  }
  const Height unpacked = BBOX_TRY(packed_end_of(node));
  const auto old = BBOX_TRY(ledger::salvage(node.data, node.storage.archive_folder));
  const ledger::Rebuilt rebuilt = BBOX_TRY(rebuild(node, [&](ledger::Store& fresh) {
    return rebuild_damaged(*old, fresh, node.genesis, node.role, progress_notes("copied"),
                           node.storage, unpacked);
  }));
  if (rebuilt.left_behind > 0) say("block {} could not be read", rebuilt.tip.height.next());
  say("start the node; it fetches any later blocks from the others{}",
      node.role == msp::Role::orderer ? ", and then votes again" : "");
  return {};
}

Result<void> resume(const RecoveryArguments& arguments) {
  const StoppedNode node = BBOX_TRY(StoppedNode::load(arguments.config));
  if (node.role != msp::Role::orderer)
    return fail("{} is a peer's, and only an orderer needs this", arguments.config.string());
  const auto store = BBOX_TRY(ledger::open_store(node.data));
  const auto chain = BBOX_TRY(ledger::Chain::open(*store, node.genesis, node.role));
  if (const auto rival = BBOX_TRY(ledger::ShownBlock::load(*store, ledger::keys::fork())))
    return fail("{}", describe_fork(*rival, chain.hash_at(rival->height).value_or(Digest())));
  BBOX_TRY(ledger::resume(*store));
  say("this orderer will go on from block {}, with hash {}", chain.tip().height,
      chain.tip().hash.hex());
  note("warning: if a node that is out of reach has more, the ledger forks when it comes back");
  return {};
}

struct Choice {
  // The block that must replace one of the node's, if any.
  std::optional<ledger::ShownBlock> winner;
  // Otherwise, how far the node's blocks are known to be the chosen ones.
  Height agreed;
};

Result<Choice> choose_at(const LedgerOnDisk& own, const StoppedNode& node,
                         const RecoveryArguments& arguments) {
  const auto rival = BBOX_TRY(ledger::ShownBlock::load(*own.store, ledger::keys::fork()));
  if (arguments.keep) {
    if (!rival) return fail("{} has met no fork; see --keep-ledger", node.data.string());
    const Digest hash = BBOX_TRY(own.blocks->hash_at(rival->height));
    if (arguments.keep == hash) return Choice{{}, own.blocks->head()};
    if (arguments.keep != rival->hash) {
      return fail("the choice at block {} is between {} and {}; for a third, see --keep-ledger",
                  rival->height, hash.hex(), rival->hash.hex());
    }
    if (!BBOX_TRY(ledger::CertifiedHeader::parse(rival->bytes)).whole)
      return fail("{} has only the header of that block; see --keep-ledger", node.data.string());
    return Choice{rival, {}};
  }
  const LedgerOnDisk kept = BBOX_TRY(LedgerOnDisk::open(arguments.kept_ledger));
  BBOX_TRY(kept.blocks->check_genesis(node.genesis));
  auto winner = BBOX_TRY(first_rival(*own.blocks, *kept.blocks));
  if (!winner && rival && rival->height > kept.blocks->head())
    return fail("{} ends before the fork at block {}", arguments.kept_ledger.string(),
                rival->height);
  return Choice{std::move(winner), std::min(own.blocks->head(), kept.blocks->head())};
}

Result<void> resolve_at(const Path& config, const RecoveryArguments& arguments) {
  const StoppedNode node = BBOX_TRY(StoppedNode::load(config));
  Descriptor lock = BBOX_TRY(take_folder(node.data));
  const LedgerOnDisk own = BBOX_TRY(LedgerOnDisk::open(node.data));
  BBOX_TRY(ledger::Chain::check_store(*own.store, node.genesis, node.role));
  const Choice choice = BBOX_TRY(choose_at(own, node, arguments));
  if (const auto& winner = choice.winner) {
    const ledger::Rebuilt rebuilt = BBOX_TRY(rebuild(node, [&](ledger::Store& fresh) {
      return rebuild_on_rival(*own.store, fresh, node.genesis, node.role, *winner,
                              progress_notes("copied"), node.storage);
    }));
    say("start the node; it submits the transactions of {} again",
        count_of(rebuilt.left_behind, "abandoned block"));
    return {};
  }
  lock = Descriptor();
  const auto store = BBOX_TRY(ledger::open_store(node.data));
  BBOX_TRY(affirm(*store, choice.agreed));
  say("{} keeps its blocks 0 to {}", node.data.string(), own.blocks->head());
  if (choice.agreed < own.blocks->head()) {
    note("warning: {} ends at block {}, and settles no fork above that",
         arguments.kept_ledger.string(), choice.agreed);
  }
  return {};
}

// The longest ledger of the cluster that has the chosen block at the height of a fork.
Result<Path> folder_with(const ClusterFolder& cluster, const Digest& hash) {
  std::set<Height> forks;
  std::vector<std::pair<Path, LedgerOnDisk>> ledgers;
  for (const LocalNode& node : cluster.nodes) {
    auto ledger = LedgerOnDisk::open(node.settings.data.value);
    if (!ledger) continue;
    if (const auto rival = BBOX_TRY(ledger::ShownBlock::load(*ledger->store, ledger::keys::fork())))
      forks.insert(rival->height);
    ledgers.emplace_back(node.settings.data.value, *std::move(ledger));
  }
  std::ranges::sort(ledgers, std::greater(),
                    [](const auto& one) { return one.second.blocks->head(); });
  for (const auto& [path, ledger] : ledgers) {
    for (const Height height : forks) {
      if (const auto held = ledger.blocks->hash_at(height); held && *held == hash) return path;
    }
  }
  if (forks.empty()) {
    return fail(
        "no node of {} holds a fork that is still to be resolved; if their ledgers differ, name "
        "the data folder to keep with --keep-ledger",
        cluster.folder.string());
  }
  return fail("no node has {} as block {}; bbox cluster status {} names the two hashes", hash.hex(),
              *forks.begin(), cluster.folder.string());
}

Result<void> resolve(RecoveryArguments arguments) {
  if (!arguments.keep && arguments.kept_ledger.empty())
    return fail(Error::usage, "give --keep HASH or --keep-ledger PATH");
  if (!arguments.config.empty()) return resolve_at(arguments.config, arguments);
  if (arguments.cluster.empty()) return fail(Error::usage, "give --config FILE or --cluster DIR");
  const ClusterFolder cluster = BBOX_TRY(ClusterFolder::load(arguments.cluster));
  if (std::ranges::any_of(cluster.nodes,
                          [](const LocalNode& node) { return node.pid().has_value(); }))
    return fail("stop the nodes first: bbox cluster down {}",
                hint::shell_word(arguments.cluster.string()));
  if (const auto hash = std::exchange(arguments.keep, std::nullopt))
    arguments.kept_ledger = BBOX_TRY(folder_with(cluster, *hash));
  for (const LocalNode& node : cluster.nodes) {
    if (path_exists(node.settings.data.value))
      BBOX_TRY(resolve_at(node.config, arguments).within(node.name()));
  }
  return {};
}

}  // namespace

void declare_recovery(const Command& ledger) {
  const auto arguments = std::make_shared<RecoveryArguments>();
  const auto settings = [&](const Command& command) {
    return command.path("--config", "FILE", arguments->config, "The stopped node's settings");
  };
  settings(ledger.command("repair", "Rebuild a damaged data folder from what can still be read",
                          "bbox ledger repair --config peer1.yaml",
                          [arguments] { return repair(*arguments); }))
      .required();
  settings(
      ledger.command(
          "resume", "Let an orderer go on from its ledger, and give up any blocks that it lacks",
          "bbox ledger resume --config orderer1.yaml", [arguments] { return resume(*arguments); }))
      .required();

  const Command choose = ledger.command(
      "resolve", "Choose one branch of a fork, and submit the other's transactions again",
      "bbox ledger resolve --keep HASH --config peer1.yaml",
      [arguments] { return resolve(*arguments); });
  const Option config = settings(choose);
  choose.path("--cluster", "DIR", arguments->cluster, "Or every node of a stopped local cluster")
      .excludes(config);
  const Option keep =
      choose.parsed("--keep", "HASH", arguments->keep, parse_hex<Digest>,
                    "The whole hash of the block to keep, of the two that the node names");
  choose
      .path("--keep-ledger", "PATH", arguments->kept_ledger,
            "Or an archive or a data folder of the branch to keep")
      .excludes(keep);
}

}  // namespace bbox::cli
