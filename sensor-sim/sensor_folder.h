// The files that a new chain is handed over in.
#pragma once

#include <vector>

#include "core/crypto/cipher.h"
#include "core/file.h"
#include "core/proto/ledger.pb.h"
#include "sensor-sim/state_file.h"

namespace bbox::sim {

class SensorFolder {
 public:
  static constexpr std::string_view kState = StateFile::kName;
  static constexpr std::string_view kImage = "eeprom.hex";
  static constexpr std::string_view kTagKey = "tag.key";
  static constexpr std::string_view kLabelText = "label.txt";
  static constexpr std::string_view kLabelPicture = "label.png";

  // Makes the chain that `wanted` describes but for its public key, and writes it durably. Never
  // overwrites a file, and leaves none if it fails. `progress` is told 0 as the hashing starts.
  static Result<SensorFolder> create(const Path& folder, pb::Enrolment wanted,
                                     const SecretKey& group_key, const Device::Progress& progress);

  const pb::Enrolment& enrolment() const { return enrolment_; }
  const std::optional<TagKey>& tag_key() const { return tag_key_; }

  std::string path(std::string_view name) const { return folder_ / name; }
  // An error says why the chain has no EEPROM image.
  const Result<void>& image() const { return image_; }
  // For a chain that will never be used.
  void remove_files() const;

 private:
  SensorFolder(Path folder, pb::Enrolment enrolment)
      : folder_(std::move(folder)), enrolment_(std::move(enrolment)) {}

  Result<void> fill(const SecretKey& group_key, const Device::Progress& progress);
  Result<void> add(std::string_view name, ByteView contents, Readers readers);

  Path folder_;
  pb::Enrolment enrolment_;
  std::optional<TagKey> tag_key_;
  Result<void> image_;
  std::vector<Path> files_;
};

}  // namespace bbox::sim
