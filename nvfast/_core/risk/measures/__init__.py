"""One file for each risk measure. The build finds them; measure.pxd says what each holds."""
