// What a party does on its own machine, with no network: make keys, and ask to be let in.
#include "cli/commands/commands.h"
#include "cli/commands/join_request.h"
#include "cli/output.h"
#include "ledger/blocks/genesis.h"
#include "msp/key_file.h"

namespace bbox::cli {
namespace {

struct RequestArguments {
  msp::Application application;
  Path genesis;
  Path identity;
  Path out;
};

Result<void> new_key(const Path& file) {
  const PrivateKey key = PrivateKey::generate();
  BBOX_TRY(key.save(file));
  BBOX_TRY(replace_file(file.string() + ".pub", key.public_key().hex() + "\n"));
  write_line(key.public_key().hex());
  return {};
}

Result<void> show_key(const Path& file) {
  write_line(BBOX_TRY(PrivateKey::load(file)).public_key().hex());
  return {};
}

Result<void> request(const RequestArguments& arguments) {
  msp::Application application = arguments.application;
  BBOX_TRY(msp::check_name("member", application.name));
  const ledger::Genesis genesis = BBOX_TRY(ledger::Genesis::load(arguments.genesis));
  const msp::KeyFile file(arguments.identity);
  const bool rotates = application.kind == msp::Application::Kind::new_key;
  if (rotates && !path_exists(file.path()))
    return fail("there is no key {} to rotate", file.path().string());
  const PrivateKey key = BBOX_TRY(rotates ? file.make_successor() : file.load_or_create());
  application.key = key.public_key();
  return write_request(application, {key, genesis.tip.network}, arguments.out);
}

void declare_request(const Command& parent, msp::Application::Kind kind, const std::string& name,
                     const std::string& summary, const std::string& example) {
  using Kind = msp::Application::Kind;
  const auto arguments = std::make_shared<RequestArguments>();
  msp::Application& application = arguments->application;
  application.kind = kind;
  const Command command = parent.command(
      name, summary, example + " --genesis genesis.block --identity own.key --out request",
      [arguments] { return request(*arguments); });
  command.text("NAME", "", application.name, "The member's name in the network").required();
  if (kind == Kind::peer)
    command.text("--group", "GROUP", application.group, "Whose sensors it hears").required();
  if (kind == Kind::peer || kind == Kind::orderer) {
    command
        .parsed("--address", "HOST:PORT", application.address, Address::parse,
                "Where the other nodes reach it")
        .required();
  }
  command.path("--genesis", "FILE", arguments->genesis, "The network's genesis block").required();
  command
      .path("--identity", "FILE", arguments->identity,
            kind == Kind::new_key ? "The key in use; the new one is made as FILE.next"
                                  : "Its private key, which is made if it is not there")
      .required();
  command.path("--out", "FILE", arguments->out, "The request").required();
}

}  // namespace

void declare_key(const Command& bbox) {
  const Command key = bbox.group("key", "Make and rotate keys");
  const auto file = std::make_shared<Path>();
  key.command("new", "Make a private key, and its public key as FILE.pub", "bbox key new msp.key",
              [file] { return new_key(*file); })
      .path("FILE", "", *file, "Never overwritten")
      .required();
  key.command("show", "Print the public key of a private key", "bbox key show msp.key",
              [file] { return show_key(*file); })
      .path("FILE", "", *file, "The private key")
      .required();
  declare_request(key, msp::Application::Kind::new_key, "rotate",
                  "Make a member's next key, and a request for it", "bbox key rotate orderer1");
}

void declare_join(const Command& bbox) {
  using Kind = msp::Application::Kind;
  const Command join = bbox.group("join", "Make a newcomer's key and its request to join");
  declare_request(join, Kind::orderer, "orderer", "Ask to join as an orderer",
                  "bbox join orderer orderer4 --address host4:7050");
  declare_request(join, Kind::peer, "peer", "Ask to join as a peer",
                  "bbox join peer hall-peer2 --group hall --address host5:7050");
  declare_request(join, Kind::group, "group",
                  "Ask to be the admin of a new group, or of one whose admin is revoked",
                  "bbox join group hall");
}

}  // namespace bbox::cli
