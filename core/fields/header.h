// Makes a description from a log's header and its rows.
#pragma once

#include <span>

#include "core/fields/description.h"

namespace bbox::fields {

// Fills in what `given` leaves unset: the separator, the columns, the time field, the order of day
// and month, and the decimal mark. Where the rows leave one of the last two open, it fails and
// names the flag that settles it.
Result<Description> describe_log(std::string_view header, std::span<const Bytes> rows,
                                 Description given = {});

}  // namespace bbox::fields
