#pragma once

#include <string>

#include <boost/json/fwd.hpp>

namespace bbox {

// One line of JSON, with each number in its shortest form. Boost.JSON would write 21.5 as 2.15E1.
// A number that is not finite becomes null.
std::string json_text(const boost::json::value& value);

}  // namespace bbox
