"""One file for each curve. The build finds them; curve.pxd says what each holds."""
