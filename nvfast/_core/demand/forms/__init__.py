"""One file for each form of demand. The build finds them; form.pxd says what each holds."""
