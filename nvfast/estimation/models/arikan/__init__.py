"""The three static models of Arikan (2011), each item fitted alone."""
