"""The layers of a Newsvendor, from its arguments up to what can be asked of it."""
