"""The small loops of building a model, which are most of the time that a scalar problem takes."""


def bind_scalars(dict stored, dict domains, dict values):
    """Store the values as floats and return True, if all are plain numbers in their domains."""
    cdef double number
    for name, value in values.items():
        if type(value) is int and abs(value) < 1e18:
            value = float(value)
        elif type(value) is not float:
            return False
        number, domain = value, domains[name]
        if not <double>(<tuple>domain)[0] <= number <= <double>(<tuple>domain)[1]:
            return False
        stored[name] = value
    return True


def add_given(dict given, tuple arguments):
    """Add each (name, value, default) whose value is not its default."""
    for name, value, default in arguments:
        if value is not default:
            given[name] = value


def stored_values(dict stored, dict names):
    """The stored values of some names."""
    return {name: stored[name] for name in names}
