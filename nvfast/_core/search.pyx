"""Global maximisation and root finding in one variable.

`maximise` samples the caller's grid, finds the edges of the feasible set, splits every cell
that could hide a higher value, and climbs each local maximum that could be the highest.
"""

from libc.math cimport INFINITY, NAN, copysign, fabs, sqrt
from libc.string cimport memmove

from .special cimport at_least, at_most, clamp, finite

cdef double GOLDEN = 0.3819660112501051
cdef double SAFETY = 3  # the margin on the concavity that neighbouring cells show


cdef Search new_search(Probe probe, void* context, Sample* samples) noexcept nogil:
    return Search(probe, context, samples, 0, False, False, False)


cdef void add_node(Search* search, double x) noexcept nogil:
    if finite(x) and search.count < CAPACITY - 1024:
        search.samples[search.count].x = x
        search.count += 1


cdef void sort_nodes(Search* search) noexcept nogil:
    """Sort the grid, which arrives as a few ascending runs, and drop repeats."""
    cdef Sample* s = search.samples
    cdef int i, j, last, kept = 0
    cdef double x, around
    for i in range(1, search.count):
        x = s[i].x
        j = i
        while j > 0 and s[j - 1].x > x:
            s[j].x = s[j - 1].x
            j -= 1
        s[j].x = x
    for i in range(search.count):
        if kept == 0 or s[i].x > s[kept - 1].x:
            s[kept].x = s[i].x
            kept += 1
    last, kept = kept - 1, min(kept, 1)
    # Rounding decides which of two near twins is higher, and would hide a peak beside them.
    for i in range(1, last + 1):
        around = s[i + 1].x - s[i].x if i < last else INFINITY
        if kept > 1:
            around = at_most(around, s[kept - 1].x - s[kept - 2].x)
        if around == INFINITY or s[i].x - s[kept - 1].x > 1e-4 * around:
            kept += 1
        elif i < last:
            continue
        s[kept - 1].x = s[i].x
    search.count = kept


cdef Sample probe_at(Search* search, double x) noexcept nogil:
    cdef Sample s = Sample(x, -INFINITY, 0, 0, NAN, 0)
    search.probe(search.context, &s)
    if not (s.value < INFINITY and s.slack == s.slack):
        search.broken = True
        s.slack = -INFINITY
    if s.slack < 0:
        s.value = -INFINITY
    return s


cdef inline bint insert(Search* search, int i, Sample s) noexcept nogil:
    """Put a sample into the cell that starts at sample i, if it fits."""
    cdef Sample* left = search.samples + i
    if search.count == CAPACITY or not left[0].x < s.x < left[1].x:
        return False
    memmove(left + 2, left + 1, (search.count - i - 1) * sizeof(Sample))
    s.bend = left.bend
    left[1] = s
    search.count += 1
    return True


cdef inline bint bisect(Search* search, int i) noexcept nogil:
    cdef double x = 0.5 * search.samples[i].x + 0.5 * search.samples[i + 1].x
    return insert(search, i, probe_at(search, x))


cdef void resolve_marks(Search* search) noexcept nogil:
    cdef Sample* s = search.samples
    cdef int i = 0
    while i < search.count - 1:
        if not (
            fabs(s[i + 1].mark - s[i].mark) > 0.1
            and s[i].slack > -INFINITY < s[i + 1].slack
            and s[i + 1].x - s[i].x > 1e-7 * fabs(s[i].x)
            and bisect(search, i)
        ):
            i += 1


cdef void find_windows(Search* search) noexcept nogil:
    """Climb each infeasible peak of the slack, where a narrow feasible window may lie."""
    cdef Sample* s = search.samples
    cdef Sample found
    cdef int i, left, right
    for i in range(search.count - 1, -1, -1):
        left = max(i - 1, 0)
        right = min(i + 1, search.count - 1)
        if s[i].slack >= 0 or s[i].slack < at_least(s[left].slack, s[right].slack):
            continue
        if s[i].slack > at_most(s[left].slack, s[right].slack):
            found = climb(search, s[left], s[i], s[right], True)
            insert(search, left if found.x < s[i].x else min(i, right - 1), found)


cdef double slack_at(void* context, double x) noexcept nogil:
    return probe_at(<Search*>context, x).slack


cdef void find_edges(Search* search) noexcept nogil:
    """Sample the last feasible point wherever feasibility changes between neighbours."""
    cdef Sample* s = search.samples
    cdef int i
    cdef double x
    for i in range(search.count - 2, -1, -1):
        if (s[i].slack < 0) == (s[i + 1].slack < 0) or s[i].bend < 0:
            continue
        x = find_root(slack_at, search, s[i].x, s[i].slack, s[i + 1].x, s[i + 1].slack)
        if insert(search, i, probe_at(search, x)) and s[i].slack >= 0:
            s[i + 1].bend = -1  # marks the cell as searched
        else:
            s[i].bend = -1


cdef double top_value(Search* search) noexcept nogil:
    cdef double top = -INFINITY
    cdef int i
    for i in range(search.count):
        top = at_least(top, search.samples[i].value)
    return top


cdef void estimate_bends(Search* search) noexcept nogil:
    """Give each cell the largest concavity that second differences show near it."""
    cdef Sample* s = search.samples
    cdef int reach = 3 if search.rough else 1, i, j
    cdef double bend
    for i in range(1, search.count - 1):
        bend = (s[i].value - s[i - 1].value) / (s[i].x - s[i - 1].x)
        bend -= (s[i + 1].value - s[i].value) / (s[i + 1].x - s[i].x)
        bend *= 2 * SAFETY / (s[i + 1].x - s[i - 1].x)
        if finite(bend):
            for j in range(max(i - reach, 0), min(i + reach, search.count - 1)):
                if s[j].bend >= 0:
                    s[j].bend = at_least(s[j].bend, bend)


cdef double ceiling(const Sample* left) noexcept nogil:
    """The highest value in a cell, if the function is no more concave than the cell's bend."""
    cdef double width = left[1].x - left[0].x, rise = left[1].value - left[0].value
    cdef double bulge = 0.5 * left.bend * width * width
    if not fabs(rise) < bulge:
        return at_least(left[0].value, left[1].value)
    return left.value + 0.25 * (rise + bulge) * (1 + rise / bulge)


cdef bint refine(Search* search, bint first) noexcept nogil:
    """Halve each cell that could hold a value above the best one seen."""
    cdef Sample* s = search.samples
    cdef double top = top_value(search)
    cdef bint changed = False, alone
    cdef int i
    for i in range(search.count - 2, -1, -1):
        # A feasible stretch of one cell has no second difference to judge it by.
        alone = first and s[i].bend == 0 and s[i].slack >= 0 <= s[i + 1].slack and (
            (i == 0 or s[i - 1].slack < 0) and (i + 2 == search.count or s[i + 2].slack < 0)
        )
        if alone or ceiling(&s[i]) > top + 1e-11 * fabs(top):
            changed |= bisect(search, i)
    return changed


cdef inline double height(Sample s, bint on_slack) noexcept nogil:
    return s.slack if on_slack else s.value


cdef Sample climb(Search* search, Sample a, Sample x, Sample b, bint on_slack) noexcept nogil:
    """Brent's method for a local maximum of the value or the slack, from a bracket a <= x <= b."""
    cdef Sample w = a, v = b, u
    cdef double width = b.x - a.x, tolerance = 1e-6 * width, step = width, before = width
    cdef double finest = 2e-15 * fabs(x.x) + 1e-15 * width, fx, p, q, r, far
    cdef int _
    if width == 0:
        return x
    if x.x == a.x or x.x == b.x:  # an end is the maximum unless the function rises inwards
        u = probe_at(search, x.x + (tolerance if x.x == a.x else -tolerance))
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
            if tolerance <= finest or r <= 1e-11 * fabs(fx):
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
            before, step = far, GOLDEN * far
        if fabs(step) < at_least(tolerance, finest):
            step = copysign(at_least(tolerance, finest), far)
        u = probe_at(search, x.x + step)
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


cdef Sample polish(Search* search, Sample best, double low, double high) noexcept nogil:
    """One Newton step on fourth-order differences: comparing values stalls at 8 digits."""
    cdef double h = at_most(0.02 * (high - low), 0.45 * at_most(best.x - low, high - best.x))
    cdef double left, right, slope, step
    cdef Sample trial
    if h < 0.002 * (high - low):
        return best
    left = probe_at(search, best.x - h).value
    right = probe_at(search, best.x + h).value
    slope = probe_at(search, best.x - 2 * h).value - probe_at(search, best.x + 2 * h).value
    slope = (slope + 8 * (right - left)) / 12
    step = slope / ((best.value - left) + (best.value - right))
    if not fabs(step) < 0.01:
        return best
    trial = probe_at(search, best.x + step * h)
    return trial if trial.value >= best.value - 4e-15 * fabs(best.value) else best


cdef Sample maximise(Search* search) noexcept nogil:
    """The best feasible sample; with none, the one with the most slack. Ties go to the least x."""
    cdef Sample* s = search.samples
    cdef Sample best = Sample(NAN, -INFINITY, -INFINITY, 0, NAN, 0), found
    cdef int i, left, right, last
    cdef double top, low = 0, high = 0
    sort_nodes(search)
    for i in range(search.count):
        s[i] = probe_at(search, s[i].x)
    resolve_marks(search)
    find_windows(search)
    for i in range(1 if search.concave else 20 if search.rough else 4):
        find_edges(search)
        estimate_bends(search)
        if search.concave or i == (19 if search.rough else 3) or not refine(search, i < 2):
            break
    top = top_value(search)
    last = search.count - 1
    for i in range(search.count):
        if s[i].slack < 0:
            if best.slack < s[i].slack:
                best = s[i]
            continue
        left = i - 1 if i > 0 and s[i - 1].slack >= 0 else i
        right = i + 1 if i < last and s[i + 1].slack >= 0 else i
        if (left < i and s[left].value >= s[i].value) or s[right].value > s[i].value:
            continue
        if s[i].value < top and not (
            (left < i and ceiling(&s[left]) >= top) or (i < right and ceiling(&s[i]) >= top)
        ):
            continue
        found = climb(search, s[left], s[i], s[right], False)
        if best.slack < 0 or found.value > best.value:
            best, low, high = found, s[left].x, s[right].x
    return polish(search, best, low, high) if low < best.x < high else best


cdef double find_root(
    Function function, void* context, double a, double fa, double b, double fb
) noexcept nogil:
    """Chandrupatla's method. Returns the end of the last bracket where the function is >= 0."""
    cdef double t = 0.5, c, fc, x, fx, xi, phi, least, floor = 1e-20 * fabs(b - a)
    cdef int _
    for _ in range(150):
        least = (4e-16 * at_least(fabs(a), fabs(b)) + floor) / fabs(b - a)
        if not least < 0.5:
            break
        x = a + clamp(t, least, 1 - least) * (b - a)
        fx = function(context, x)
        if (fx >= 0) == (fa >= 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        xi = (a - b) / (c - b)
        phi = (fa - fb) / (fc - fb)
        t = 0.5
        if 1 - sqrt(1 - xi) < phi < sqrt(xi):
            t = fa / (fb - fa) * (fc / (fb - fc))
            t += (c - a) / (b - a) * (fa / (fc - fa)) * (fb / (fc - fb))
    return a if fa >= 0 else b
