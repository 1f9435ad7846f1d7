"""One file for each family of noise. The build finds them; family.pxd says what each holds."""
