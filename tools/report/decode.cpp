#include "tools/report/decode.hpp"

#include <fmt/core.h>

#include <functional>
#include <nlohmann/json.hpp>

#include "report/json.hpp"

namespace viewsan::tools::report {
namespace {

using Json = nlohmann::json;
using namespace rt;

// A JSON value and the way to it, for messages.
class Value {
 public:
  explicit Value(Json& json, const Value* parent = nullptr, std::string_view key = {},
                 Size index = 0)
      : json_(json), parent_(parent), key_(key), index_(index) {}

  bool has(std::string_view key) const { return json_.contains(key); }

  Value operator[](std::string_view key) const {
    require(json_.is_object(), "should be an object");
    const auto member = json_.find(key);
    if (member == json_.end()) Value(json_, this, key).fail("is missing");
    return Value(*member, this, key);
  }

  std::string text() const {
    require(json_.is_string(), "should be a string");
    return std::move(json_.get_ref<std::string&>());
  }

  bool flag() const {
    require(json_.is_boolean(), "should be true or false");
    return json_.get<bool>();
  }

  template <class Number>
  Number number() const {
    require(json_.is_number_unsigned(), "should be a whole number, and not negative");
    require(std::in_range<Number>(json_.get<u64>()), "is too large");
    return json_.get<Number>();
  }

  template <class Enum>
  Enum one_of(std::span<const std::string_view> names) const {
    const std::string name = text();
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
      fail(fmt::format("is '{:.40}', which this viewsan does not know", name));
    }
    return static_cast<Enum>(found - names.begin());
  }

  template <class Decode>
  auto each(Decode decode) const {
    require(json_.is_array(), "should be an array");
    std::vector<std::invoke_result_t<Decode, const Value&>> items;
    items.reserve(json_.size());
    for (Json& item : json_)
      items.push_back(std::invoke(decode, Value(item, this, {}, items.size())));
    return items;
  }

  std::string text_or_none(std::string_view key) const {
    return has(key) ? (*this)[key].text() : "";
  }
  std::optional<u64> number_or_none(std::string_view key) const {
    return has(key) ? std::optional((*this)[key].number<u64>()) : std::nullopt;
  }

  void require(bool condition, const char* complaint) const {
    if (!condition) fail(complaint);
  }

 private:
  [[noreturn]] void fail(std::string_view complaint) const {
    std::string path;
    for (const Value* at = this; at->parent_ != nullptr; at = at->parent_) {
      path.insert(
          0, at->key_.empty() ? fmt::format("[{}]", at->index_) : fmt::format(".{}", at->key_));
    }
    throw BadValue(fmt::format("{} {}", path, complaint));
  }

  Json& json_;
  const Value* parent_;
  std::string_view key_;
  Size index_;
};

Frame frame(const Value& value) {
  return {value["function"].text(),      value["file"].text(),   value["line"].number<int>(),
          value["column"].number<int>(), value["module"].text(), value["offset"].number<Address>(),
          value.text_or_none("code")};
}

ThreadId thread_of(const Value& value) { return value["thread"].number<ThreadId>(); }

ThreadDescription thread(const Value& value) {
  return {value["id"].number<ThreadId>(), value["name"].text(), value["started_at"].each(frame)};
}

Step step(const Value& value) {
  return {value["action"].text(), thread(value["thread"]), value["stack"].each(frame),
          value["callers_dropped"].flag()};
}

HistoryEntry history_entry(const Value& value) {
  const auto type = value["type"].one_of<HistoryEntry::Type>(kHistoryTypeNames);
  if (type != HistoryEntry::Type::write) return {type, kMainThread, {}, value["seen"].flag()};
  return {type, thread_of(value), value["site"].each(frame), value["seen"].flag()};
}

Lanes lanes(const Value& value, Size step_count) {
  Lanes lanes;
  lanes.events = value["events"].each([&](const Value& each) {
    LaneEvent event{thread_of(each), each["action"].text(), each["site"].each(frame),
                    each.text_or_none("remark"), each.number_or_none("step")};
    each.require(!event.step || *event.step < step_count, "names a step that is not there");
    return event;
  });
  lanes.edges = value["edges"].each([&](const Value& each) {
    const LaneEdge edge{each["type"].one_of<LaneEdge::Type>(kEdgeTypeNames),
                        each["from"].number<Size>(), each["to"].number<Size>()};
    each.require(edge.from < edge.to && edge.to < lanes.events.size(),
                 "should lead from an event to a later one");
    return edge;
  });
  return lanes;
}

Schedule schedule(const Value& value) {
  u64 previous = 0;
  const auto step = [&](const Value& each) {
    const u64 number = each["number"].number<u64>();
    each.require(number > std::exchange(previous, number), "is numbered out of order");
    return ScheduleStep{number,
                        thread_of(each),
                        each["action"].text(),
                        each["site"].each(frame),
                        each.number_or_none("learns_from").value_or(0),
                        each.text_or_none("remark")};
  };
  return {value["steps"].each(step), value["token"].text()};
}

TimelineOperation operation(const Value& value) {
  TimelineOperation operation{thread_of(value),
                              value["text"].text(),
                              value["called"].number<u64>(),
                              value.number_or_none("returned"),
                              value.number_or_none("rank"),
                              value.has("fits_nowhere") && value["fits_nowhere"].flag()};
  value.require(operation.returned.value_or(operation.called) >= operation.called,
                "returns before it is called");
  return operation;
}

Kind kind(const Value& value) {
  std::array<std::string_view, kKindCount> names;
  for (Size i = 0; i < names.size(); ++i) names[i] = name_of(static_cast<Kind>(i));
  return value.one_of<Kind>(names);
}

}  // namespace

Finding decode(Json& json) {
  const Value value(json);
  Finding finding{
      .kind = kind(value["kind"]),
      .subject =
          value.has("subject") ? value["subject"].one_of<Subject>(kSubjectNames) : Subject::memory,
      .headline = value["headline"].text(),
      .global = value.text_or_none("global"),
      .steps = value["steps"].each(step),
      .sites = value["sites"].number<Size>(),
      .history = value["history"].each(history_entry),
      .notes = value["notes"].each(&Value::text),
  };
  value["history"].require(finding.history.empty() || !finding.steps.empty(), "needs a step");
  if (value.has("missing_edge")) {
    const Value edge = value["missing_edge"];
    finding.hint = Hint{edge["observation"].text(), edge["advice"].text()};
  }
  if (value.has("lanes")) finding.lanes = lanes(value["lanes"], finding.steps.size());
  if (value.has("timeline")) finding.timeline = value["timeline"].each(operation);
  if (value.has("schedule")) finding.schedule = schedule(value["schedule"]);
  return finding;
}

}  // namespace viewsan::tools::report
