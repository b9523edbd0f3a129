// The files that a new chain is handed over in.
#pragma once

#include <vector>

#include "core/cipher.h"
#include "core/file.h"
#include "core/proto/ledger.pb.h"

namespace bbox::cli {

class SensorFolder {
 public:
  // Makes the chain that `wanted` describes but for its public key, showing progress, and writes it
  // durably. Never overwrites a file, and leaves none if it fails.
  static Result<SensorFolder> create(const Path& folder, pb::Enrolment wanted,
                                     const SecretKey& group_key);

  const pb::Enrolment& enrolment() const { return enrolment_; }

  // Prints what each file is for.
  void explain() const;
  // For a chain that will never be used.
  void remove_files() const;

 private:
  SensorFolder(Path folder, pb::Enrolment enrolment)
      : folder_(std::move(folder)), enrolment_(std::move(enrolment)) {}

  Result<void> fill(const SecretKey& group_key);
  Result<void> add(std::string_view name, ByteView contents, Readers readers);

  Path folder_;
  pb::Enrolment enrolment_;
  std::vector<Path> files_;
};

}  // namespace bbox::cli
