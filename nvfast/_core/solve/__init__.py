"""From the search of the prices to an answer: packs, the methods and the status."""
