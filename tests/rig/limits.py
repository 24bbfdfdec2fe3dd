"""Hypothesis strategies made from what a unit declares."""

from hypothesis import strategies as st


def within_limits(group):
    """Any subset of a group's numbers, anywhere within their declared limits."""
    options = {}
    for name, field in group.model_fields.items():
        limits = {key: getattr(each, key) for each in field.metadata for key in ("ge", "le") if hasattr(each, key)}
        if len(limits) == 2:
            numbers = st.integers if field.annotation is int else st.floats
            options[name] = numbers(limits["ge"], limits["le"]) | st.sampled_from([limits["ge"], limits["le"]])
    return st.fixed_dictionaries({}, optional=options)
