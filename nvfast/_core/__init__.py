"""The compiled core. Nothing here is public; nvfast.embed is the C-level interface."""
