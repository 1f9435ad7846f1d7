# A thorough search for the maximum of a function that offers no bound. It proves nothing.
#
# `maximise` probes the caller's grid, finds the edges of the feasible set, splits every cell whose
# neighbours suggest that it could hide a higher value, and climbs each peak that could be highest.

from libc.math cimport INFINITY, NAN, copysign, fabs
from libc.stdlib cimport qsort
from libc.string cimport memmove

from .arrays cimport by_first_double
from .elementary cimport at_least, at_most, finite
from .roots cimport find_root

cdef enum:
    CAPACITY = 16384

cdef enum:  # rounds of splitting cells
    SMOOTH = 3
    KINKED = 19


cdef struct Point:
    double x
    double value   # -infinity where x is not feasible; NaN until it is probed
    double slack   # negative where x is not feasible; the nearer to zero, the nearer to feasible
    double mark    # a probability that the grid must resolve in steps of at most 0.1
    double curvature  # a bound on the concavity between this point and the next
    double rounding   # of a value that is ill-conditioned; otherwise 0


ctypedef void (*Probe)(void* context, Point* point) noexcept nogil


cdef struct Scan:
    Probe probe
    void* context
    Point* points  # room for CAPACITY
    int count
    int rounds
    double incumbent   # a value known from elsewhere, below which no peak is worth climbing
    bint broken    # set when a probe returned NaN or +infinity
    bint is_hurried  # set by the caller's probe: split no more cells, and climb the top peak alone


cdef inline Scan new_scan(Probe probe, void* context, Point* points, int rounds) noexcept nogil:
    return Scan(probe, context, points, 0, rounds, -INFINITY, False, False)


cdef inline void add_probed(Scan* scan, Point point) noexcept nogil:
    if finite(point.x) and scan.count < CAPACITY - 1024:
        scan.points[scan.count] = point
        scan.count += 1


cdef inline void add_point(Scan* scan, double x) noexcept nogil:
    add_probed(scan, Point(x, NAN, 0, 0, 0, 0))


cdef inline void sort_points(Scan* scan) noexcept nogil:
    """Sort the grid. Of two points that differ by rounding alone, keep the outer one."""
    cdef Point* s = scan.points
    cdef int i, kept = 0
    qsort(s, scan.count, sizeof(Point), by_first_double)
    for i in range(1, scan.count):
        if s[i].x - s[kept].x > 1e-14 * fabs(s[i].x):
            kept += 1
        elif i < scan.count - 1 or kept == 0:
            continue
        s[kept] = s[i]
    scan.count = min(scan.count, kept + 1)


cdef inline Point probe_at(Scan* scan, double x) noexcept nogil:
    cdef Point s = Point(x, -INFINITY, 0, 0, 0, 0)
    scan.probe(scan.context, &s)
    if not (s.value < INFINITY and s.slack == s.slack):
        scan.broken = True
        s.slack = -INFINITY
    if s.slack < 0:
        s.value = -INFINITY
    return s


cdef inline bint insert(Scan* scan, int i, Point s) noexcept nogil:
    """Put a point into the cell that starts at point i, if it fits."""
    cdef Point* left = scan.points + i
    if scan.count == CAPACITY or not left[0].x < s.x < left[1].x:
        return False
    memmove(left + 2, left + 1, (scan.count - i - 1) * sizeof(Point))
    s.curvature = left.curvature
    left[1] = s
    scan.count += 1
    return True


cdef inline bint bisect(Scan* scan, int i) noexcept nogil:
    cdef double x = 0.5 * scan.points[i].x + 0.5 * scan.points[i + 1].x
    return insert(scan, i, probe_at(scan, x))


cdef inline void resolve_marks(Scan* scan) noexcept nogil:
    cdef Point* s = scan.points
    cdef int i = 0
    while i < scan.count - 1:
        if not (
            fabs(s[i + 1].mark - s[i].mark) > 0.1
            and s[i].slack > -INFINITY < s[i + 1].slack
            and s[i + 1].x - s[i].x > 1e-7 * fabs(s[i].x)
            and bisect(scan, i)
        ):
            i += 1


cdef inline void find_windows(Scan* scan) noexcept nogil:
    """Climb each infeasible peak of the slack, where a narrow feasible window may lie."""
    cdef Point* s = scan.points
    cdef Point found
    cdef int i, left, right
    for i in range(scan.count - 1, -1, -1):
        left = max(i - 1, 0)
        right = min(i + 1, scan.count - 1)
        if s[i].slack >= 0 or s[i].slack < at_least(s[left].slack, s[right].slack):
            continue
        if s[i].slack > at_most(s[left].slack, s[right].slack):
            found = climb(scan, s[left], s[i], s[right], True)
            insert(scan, left if found.x < s[i].x else min(i, right - 1), found)


cdef inline void find_hidden_windows(Scan* scan) noexcept nogil:
    """Between kinks, or beside the end of the domain, the slack can peak unseen by the grid."""
    cdef Point* s = scan.points
    cdef Point lower, higher
    cdef int i
    for i in range(scan.count - 2, -1, -1):
        lower, higher = (s[i], s[i + 1]) if s[i].slack < s[i + 1].slack else (s[i + 1], s[i])
        if -INFINITY < higher.slack < 0 and (scan.rounds == KINKED or lower.slack == -INFINITY):
            insert(scan, i, climb(scan, s[i], higher, s[i + 1], True))


cdef inline double slack_at(void* context, double x) noexcept nogil:
    return probe_at(<Scan*>context, x).slack


cdef inline void approach_edge(Scan* scan, int i, int inwards) noexcept nogil:
    """Near the edge at point i the value can fall like a root. Probe ever nearer to it, and then
    wherever a feasible cell reaches more than six times as far from it as the cell before."""
    cdef Point* s = scan.points
    cdef double edge = s[i].x, step = s[i + inwards].x - edge
    cdef bint is_above = inwards < 0
    cdef int _
    for _ in range(2):
        step /= 8
        if insert(scan, i - is_above, probe_at(scan, edge + step)):
            i += is_above
    i += 3 * inwards
    while 0 <= min(i, i + inwards) and max(i, i + inwards) < scan.count:
        if s[i].slack < 0 or s[i + inwards].slack < 0:
            return
        step = s[i].x - edge
        if fabs(s[i + inwards].x - edge) > 6 * fabs(step):
            if insert(scan, i - is_above, probe_at(scan, edge + 4 * step)):
                i += is_above
        i += inwards


cdef inline void find_edges(Scan* scan) noexcept nogil:
    """Probe the last feasible point wherever feasibility changes between neighbours."""
    cdef Point* s = scan.points
    cdef int i
    cdef double x
    cdef bint is_above, is_new
    for i in range(scan.count - 2, -1, -1):
        if (s[i].slack < 0) == (s[i + 1].slack < 0) or s[i].curvature < 0:
            continue
        x = find_root(slack_at, scan, s[i].x, s[i].slack, s[i + 1].x, s[i + 1].slack)
        is_above, is_new = s[i].slack >= 0, insert(scan, i, probe_at(scan, x))
        s[i + (is_above and is_new)].curvature = -1  # marks the cell as searched
        if is_new:
            approach_edge(scan, i + 1, -1 if is_above else 1)


cdef inline double top_value(Scan* scan) noexcept nogil:
    cdef double top = scan.incumbent
    cdef int i
    for i in range(scan.count):
        top = at_least(top, scan.points[i].value)
    return top


cdef inline void estimate_curvatures(Scan* scan) noexcept nogil:
    """Give each cell a multiple of the largest concavity that second differences show near it.

    A kink in the middle of a cell takes 4 times what they show if the neighbours are as wide as
    the cell, and 8 times if they are three times as wide. Elsewhere 3 times is a safe margin.
    Three points say nothing of a cell that is far wider than their span.
    """
    cdef Point* s = scan.points
    cdef int reach = 3 if scan.rounds > SMOOTH else 1, i, j
    cdef double margin = 8 if scan.rounds > SMOOTH else 3, curvature
    for i in range(1, scan.count - 1):
        curvature = (s[i].value - s[i - 1].value) / (s[i].x - s[i - 1].x)
        curvature -= (s[i + 1].value - s[i].value) / (s[i + 1].x - s[i].x)
        curvature *= 2 * margin / (s[i + 1].x - s[i - 1].x)
        if finite(curvature):
            for j in range(max(i - reach, 0), min(i + reach, scan.count - 1)):
                if s[j].curvature >= 0 and s[j + 1].x - s[j].x <= 2 * (s[i + 1].x - s[i - 1].x):
                    s[j].curvature = at_least(s[j].curvature, curvature)


cdef inline double upper_bound(const Point* left) noexcept nogil:
    """The highest value in a cell, if the function is no more concave than the cell's curvature."""
    cdef double width = left[1].x - left[0].x, rise = left[1].value - left[0].value
    cdef double excess = 0.5 * left.curvature * width * width
    if not fabs(rise) < excess:
        return at_least(left[0].value, left[1].value)
    return left.value + 0.25 * (rise + excess) * (1 + rise / excess)


cdef inline bint is_level(const Scan* scan, int first, int last) noexcept nogil:
    """Whether the values at a run of points differ by rounding alone."""
    cdef const Point* s = scan.points
    cdef int i
    for i in range(max(first, 0), min(last, scan.count - 1)):
        if not fabs(s[i + 1].value - s[i].value) <= 1e-13 * fabs(s[i].value) + s[i].rounding:
            return False
    return scan.count > 3


cdef inline void relax(Point* left) noexcept nogil:
    """A cell that has just been halved, and is far straighter than its curvature allows, keeps a
    quarter of that. Where the values span powers of ten, the curvature came from a neighbour whose
    values are far larger, and the cell would otherwise be halved for many rounds."""
    cdef double width = left[2].x - left[0].x
    cdef double gap = left[1].value - 0.5 * (left[0].value + left[2].value)
    if fabs(gap) < 0.01 * 0.125 * left.curvature * width * width:
        left[0].curvature = left[1].curvature = 0.25 * left.curvature


cdef inline bint refine(Scan* scan, bint first) noexcept nogil:
    """Halve each cell that could hold a value above the best one seen."""
    cdef Point* s = scan.points
    cdef double top = top_value(scan)
    cdef bint changed = False, alone
    cdef int i
    for i in range(scan.count - 2, -1, -1):
        # A feasible stretch of one cell has no second difference to judge it by.
        alone = first and s[i].curvature == 0 and s[i].slack >= 0 <= s[i + 1].slack and (
            (i == 0 or s[i - 1].slack < 0) and (i + 2 == scan.count or s[i + 2].slack < 0)
        )
        if alone or (
            upper_bound(&s[i]) > top + 1e-11 * fabs(top) + s[i].rounding
            and not is_level(scan, i - 1, i + 2)
        ):
            if bisect(scan, i):
                relax(&s[i])
                changed = True
    return changed


cdef inline double height(Point s, bint on_slack) noexcept nogil:
    return s.slack if on_slack else s.value


cdef inline Point climb(Scan* scan, Point a, Point x, Point b, bint on_slack) noexcept nogil:
    """Brent's method for a local maximum of the value or the slack, from a bracket a <= x <= b."""
    cdef Point w = a, v = b, u
    cdef double width = b.x - a.x, tolerance = 1e-6 * width, step = width, before = width
    cdef double finest = 2e-15 * fabs(x.x) + 1e-15 * width, fx, p, q, r, far
    cdef int _
    if width == 0:
        return x
    # Nearer than this to a smooth peak, values differ by rounding alone.
    tolerance = at_least(tolerance, at_most(3e-7 * fabs(x.x), 1e-4 * width))
    if x.x == a.x or x.x == b.x:  # an end is the maximum unless the function rises inwards
        u = probe_at(scan, x.x + (tolerance if x.x == a.x else -tolerance))
        if height(u, on_slack) <= height(x, on_slack):
            return x
        x = u
    for _ in range(200):
        fx = height(x, on_slack)
        if on_slack and fx >= 0:
            break
        if at_least(x.x - a.x, b.x - x.x) <= 2.5 * at_least(tolerance, finest):
            # A smooth peak is flat on this scale. A kink is not, and is worth locating fully.
            r = fx - at_most(height(a, on_slack), height(b, on_slack))
            if tolerance <= finest or r <= 1e-11 * fabs(fx) + (0 if on_slack else x.rounding):
                break
            tolerance *= 1e-3
            continue
        far = b.x - x.x if b.x - x.x > x.x - a.x else a.x - x.x
        r = (x.x - w.x) / width * (fx - height(v, on_slack))
        q = (x.x - v.x) / width * (fx - height(w, on_slack))
        p = ((x.x - v.x) * q - (x.x - w.x) * r) / (2 * (r - q))
        if fabs(p) < 0.5 * fabs(before) and a.x < x.x + p < b.x:
            before, step = step, p
        else:
            before, step = far, 0.3819660112501051 * far
        if fabs(step) < at_least(tolerance, finest):
            step = copysign(at_least(tolerance, finest), far)
        u = probe_at(scan, x.x + step)
        if height(u, on_slack) > fx:
            a, b = (x, b) if step > 0 else (a, x)
            v, w, x = w, x, u
            continue
        a, b = (a, u) if step > 0 else (u, b)
        if height(u, on_slack) >= height(w, on_slack):
            v, w = w, u
        elif height(u, on_slack) >= height(v, on_slack):
            v = u
    return x


cdef inline Point maximise(Scan* scan) noexcept nogil:
    """The best feasible point; with none, the one with the most slack. Ties go to the least x."""
    cdef Point* s = scan.points
    cdef Point best = Point(NAN, -INFINITY, -INFINITY, 0, 0, 0), found
    cdef int i, left, right, last
    cdef double top, highest
    sort_points(scan)
    for i in range(scan.count):
        if s[i].value != s[i].value:
            s[i] = probe_at(scan, s[i].x)
    resolve_marks(scan)
    find_hidden_windows(scan)
    find_windows(scan)
    for i in range(scan.rounds + 1):
        find_edges(scan)
        estimate_curvatures(scan)
        if i == scan.rounds or scan.is_hurried or not refine(scan, i < 2):
            break
    top = top_value(scan)
    last = scan.count - 1
    for i in range(scan.count):
        if s[i].slack < 0:
            if best.slack < s[i].slack:
                best = s[i]
            continue
        left = i - 1 if i > 0 and s[i - 1].slack >= 0 else i
        right = i + 1 if i < last and s[i + 1].slack >= 0 else i
        if (left < i and s[left].value >= s[i].value) or s[right].value > s[i].value:
            continue
        found = s[i]
        highest = at_least(
            upper_bound(&s[left]) if left < i else found.value,
            upper_bound(&s[i]) if i < right else found.value,
        )
        if scan.is_hurried:
            highest = found.value
        elif scan.rounds == KINKED and (left == i or right == i):
            highest = INFINITY  # a kink just inside an end leaves almost no curvature
        if highest >= top and not is_level(scan, i - 2, i + 2):
            found = climb(scan, s[left], s[i], s[right], False)
        if best.slack < 0 or found.value > best.value:
            best = found
    return best
