// One side of a TLS connection, apart from its socket: bytes in, and bytes out. Asio's own stream
// makes a system call and several copies for every record of 16 KiB.
#pragma once

#include <span>

#include "net/links/tls.h"

struct bio_st;

namespace bbox::net {

class TlsSession {
 public:
  explicit TlsSession(const Tls& tls);
  TlsSession(const TlsSession&) = delete;
  TlsSession& operator=(const TlsSession&) = delete;
  ~TlsSession();

  // Either starts the handshake. After a failure of any call, output() may hold an alert.
  Result<void> connect();
  void accept();
  bool is_established() const;
  std::optional<PublicKey> remote_key() const { return Tls::remote_key(ssl_); }

  // Takes what has come from the other side. It must stay where it is until read() gives nothing.
  void feed(ByteView bytes) { input_ = bytes; }
  // Decrypts into `room`, and gives the size, which is 0 once all has been read.
  Result<size_t> read(std::span<char> room);
  // Requires an established session.
  Result<void> write(ByteView bytes);

  // What is to go to the other side. The caller takes it away.
  Bytes& output() { return output_; }

 private:
  static bio_st* new_bio(TlsSession& session);
  Result<void> check(int status) const;

  ssl_st* ssl_;
  ByteView input_;
  Bytes output_;
};

}  // namespace bbox::net
