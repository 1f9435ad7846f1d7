"""What a decision or a stock factor leads to."""
