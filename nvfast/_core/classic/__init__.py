"""Newton's method with a certificate, for demand of one curve."""
