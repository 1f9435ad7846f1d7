"""The compiled core. docs/architecture.md maps it."""
