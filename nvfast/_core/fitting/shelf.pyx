"""The shelf price of each period. estimation/cleaning/shelf_prices.py explains the method."""

from libc.math cimport fabs, log, sqrt

cdef enum:
    MOST_PRICES = 12  # that are remembered for one item


cdef struct Price:
    double value
    double trade, seconds  # lately: its votes, and the periods in which another price had more
    double votes, units, revenue  # in the period in hand


cdef struct Item:
    Price prices[MOST_PRICES]
    int count
    double usual_votes                   # of a period
    double lines, log_units, log_square  # sums over its lines so far


cdef struct Rules:
    double same_price, bulk_line, bulk_score, fading, second_price, full_period


cdef Price* entry_for(Item* item, double price, double tolerance) noexcept nogil:
    """The same price, or else a new one in place of the one with the least trade."""
    cdef int least = 0, k
    for k in range(item.count):
        if fabs(item.prices[k].value - price) <= tolerance * price:
            return &item.prices[k]
        least = k if item.prices[k].trade < item.prices[least].trade else least
    if item.count < MOST_PRICES:
        least, item.count = item.count, item.count + 1
    item.prices[least] = Price(price, 0, 0, 0, 0, 0)
    return &item.prices[least]


cdef Price* leader(Item* item, bint in_period) noexcept nogil:
    """The price with the most trade, or the highest of equals; NULL if there is none."""
    cdef Price* best = NULL
    cdef Price* p
    cdef int k
    for k in range(item.count):
        p = &item.prices[k]
        if (p.units > 0 or not in_period) and (
            best == NULL or p.trade > best.trade or (p.trade == best.trade and p.value > best.value)
        ):
            best = p
    return best


cdef void add_line(Item* item, double price, double units, const Rules* rules) noexcept nogil:
    """By the root of its units, a line weighs between one customer and all that they bought."""
    cdef Price* usual = leader(item, False)
    cdef double size = log(units) if units != 1 else 0, mean, deviation, votes = sqrt(units)
    item.lines, item.log_units = item.lines + 1, item.log_units + size
    item.log_square += size * size
    if usual != NULL and price < usual.value * (1 - rules.same_price):
        mean = item.log_units / item.lines
        deviation = sqrt(max(item.log_square / item.lines - mean * mean, 0.0))
        if size - mean > max(log(rules.bulk_line), rules.bulk_score * deviation):
            votes = 0
    cdef Price* p = entry_for(item, price, rules.same_price)
    p.trade, p.votes = p.trade + votes, p.votes + votes
    # Lines at exactly one price keep its exact value.
    cdef bint is_exact = p.units == 0 or price == p.value
    p.units, p.revenue = p.units + units, p.revenue + price * units
    p.value = price if is_exact else p.revenue / p.units


cdef double close_period(Item* item, const Rules* rules) noexcept nogil:
    """Returns its shelf price."""
    cdef Price* usual = leader(item, False)
    cdef Price* own = leader(item, True)
    cdef bint is_second = own.seconds >= rules.second_price
    cdef bint is_full = own.votes >= rules.full_period * item.usual_votes
    cdef double shelf = own.value if own.votes > 0 and (is_full or not is_second) else usual.value
    cdef double votes = 0
    cdef Price* p
    cdef int k
    for k in range(item.count):
        p = &item.prices[k]
        votes += p.votes
        p.seconds = rules.fading * p.seconds + (p.units > 0 and p != own)
        p.trade, p.votes, p.units, p.revenue = rules.fading * p.trade, 0, 0, 0
    item.usual_votes = rules.fading * (item.usual_votes or votes) + (1 - rules.fading) * votes
    return shelf


def find_shelf_prices(
    const long long[::1] edges, const unsigned char[::1] opens, const double[::1] units,
    const double[::1] price, dict thresholds, double[::1] out,
):
    """Give each line its period's shelf price. `opens` marks each period's first line, and every
    line has a positive price and positive units."""
    cdef Rules rules = thresholds
    cdef Py_ssize_t i, t, first = 0, j
    cdef double shelf
    cdef Item item
    with nogil:
        for i in range(edges.shape[0] - 1):
            item.count = 0
            item.usual_votes = item.lines = item.log_units = item.log_square = 0
            for t in range(edges[i], edges[i + 1]):
                first = t if opens[t] else first
                add_line(&item, price[t], units[t], &rules)
                if t + 1 == edges[i + 1] or opens[t + 1]:
                    shelf = close_period(&item, &rules)
                    for j in range(first, t + 1):
                        out[j] = shelf
