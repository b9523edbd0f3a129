#include "core/fields/senml.h"

#include <cmath>

namespace bbox::fields {
namespace {

class SenmlReader {
 public:
  SenmlReader(Timestamp received, Decoded& decoded) : received_(received), decoded_(decoded) {}

  // The path is like [2].v
  void take(std::string_view path, JsonScanner::Kind kind, std::string_view text) {
    const size_t dot = path.find("].");
    if (!path.starts_with('[') || dot == std::string_view::npos) return spoil();
    if (path.substr(0, dot) != place_) finish_record();
    place_ = path.substr(0, dot);
    const std::string_view label = path.substr(dot + 2);
    // Such a label must be understood.
    if (label.ends_with('_')) return spoil();
    if (kind == JsonScanner::Kind::number) return take_number(label, text);
    if (label == "bn") base_.name = text;
    if (label == "bu") base_.unit = text;
    if (label == "n") record_.name = text;
    if (label == "u") record_.unit = text;
    if (label == "vs" || label == "vd") text_ = text;
    if (label == "vb") flag_ = text == "true";
  }

  void finish_record() {
    const std::string joined = base_.name + record_.name;
    const std::string name = joined.empty() ? "value" : joined;
    if (Field* field = record_.value || text_ || flag_ ? add(name) : nullptr) {
      if (text_) field->set_text(*text_);
      if (flag_) field->set_flag(*flag_);
      if (record_.value) set_sum_of(*record_.value, base_.value, *field);
    }
    if (Field* field = record_.sum ? add(name + ".sum") : nullptr)
      set_sum_of(record_.sum.value_or(Number()), base_.sum, *field);
    record_ = {};
    text_.reset();
    flag_.reset();
  }

  bool sound() const { return sound_; }

 private:
  struct Labels {
    std::string name;
    std::string unit;
    double time = 0;
    std::optional<Number> value;
    std::optional<Number> sum;
  };

  void spoil() { sound_ = false; }

  void take_number(std::string_view label, std::string_view text) {
    const std::optional<Number> number = read_number(text, Description::POINT);
    if (!number) return spoil();
    Labels& labels = label.starts_with('b') ? base_ : record_;
    if (label.starts_with('b')) label.remove_prefix(1);
    if (label == "t") labels.time = number->value;
    if (label == "v") labels.value = number;
    if (label == "s") labels.sum = number;
  }

  void set_sum_of(const Number& number, const std::optional<Number>& base, Field& field) {
    const double sum = number.value + (base ? base->value : 0);
    if (!std::isfinite(sum)) spoil();
    field.set({sum, {}, base ? "" : number.digits});
  }

  Field* add(const std::string& name) {
    constexpr double kFirstAbsolute = 1 << 28;
    constexpr double kFarthest = 1e12;
    const double seconds = std::clamp(base_.time + record_.time, -kFarthest, kFarthest);
    const Timestamp time = (seconds < kFirstAbsolute ? received_ : Timestamp()) +
                           Milliseconds(std::llround(1'000 * seconds));
    if (!is_recordable(unix_ms(time))) spoil();
    decoded_.time = std::max(decoded_.time.value_or(time), time);
    Field* field = decoded_.add(name);
    if (field == nullptr) return nullptr;
    field->unit = record_.unit.empty() ? base_.unit : record_.unit;
    field->time = time;
    return field;
  }

  Timestamp received_;
  Decoded& decoded_;
  std::string place_;
  Labels base_;
  Labels record_;
  std::optional<std::string> text_;
  std::optional<bool> flag_;
  bool sound_ = true;
};

}  // namespace

bool looks_like_senml(std::string_view text) {
  const auto has = [&](std::string_view label) {
    return text.find(label) != std::string_view::npos;
  };
  return text.starts_with('[') && (has("\"bn\"") || has("\"n\"")) &&
         (has("\"v\"") || has("\"vs\"") || has("\"vb\"") || has("\"vd\"") || has("\"s\""));
}

void read_senml(std::string_view text, Timestamp received, JsonScanner& scanner, Decoded& decoded) {
  SenmlReader reader(received, decoded);
  const bool is_json =
      scanner.scan(text, [&](auto path, auto kind, auto value) { reader.take(path, kind, value); });
  reader.finish_record();
  if (!is_json || !reader.sound()) decoded.clear("it is not SenML");
}

}  // namespace bbox::fields
