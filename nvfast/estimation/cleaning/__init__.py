"""From a shop's rows to clean periods. pipeline.py lists the steps; ../rules.py has the rules."""
