"""Integer codes shared by the core and the Python layer (see codes.pxd)."""
